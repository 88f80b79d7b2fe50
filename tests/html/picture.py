"""Photographs the map and the fault rate of a run's page: picture.py PAGE PICTURE."""

import sys
from pathlib import Path

from browser import chromium, opened

ONLY_THE_FIRST_CHARTS = """
    section:not(:has([data-kind=map])), h2, figure:nth-of-type(n + 3), .note, dl, .hint, .tools
    { display: none }
    body { padding: 16px }
"""

with chromium() as browser, opened(browser, Path(sys.argv[1]), width=860) as page:
    page.add_style_tag(content=ONLY_THE_FIRST_CHARTS)
    page.locator("body").screenshot(path=sys.argv[2])
