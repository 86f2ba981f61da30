FROM python:3.12-slim-bookworm

ENV PYTHONUNBUFFERED=1 \
    PATH=/opt/cohorta/bin:$PATH

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY app app
COPY migrations migrations
RUN python -m venv /opt/cohorta \
    && /opt/cohorta/bin/pip install --no-cache-dir --constraint constraints.txt .

RUN useradd --system --uid 10001 --create-home --home-dir /data cohorta
USER 10001
WORKDIR /data

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]
CMD ["cohorta", "serve", "--host", "0.0.0.0", "--port", "8000"]
