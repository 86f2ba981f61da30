"""Charts, the HTML report, and what exported files say of their run."""
