"""Draws docs/images/web.png, the front page on the demo's house: `python -m tests.web.screenshot`."""

from datetime import UTC, datetime
from pathlib import Path

from edgecpd.config.daemon import WebConfig
from edgecpd.demo.house import DAY, DAYS, HOUR
from edgecpd.demo.player import Player
from edgecpd.web.server import serve
from tests.web.browser import chromium, set_screen

WIDTH = 1100

if __name__ == "__main__":
    player = Player(datetime(2026, 3, 1, tzinfo=UTC).timestamp())
    player.play_until(player.start + DAYS * DAY + HOUR / 2)
    with serve(WebConfig(listen="0"), player, UTC) as url, chromium() as browser:
        set_screen(browser, WIDTH)
        browser.get(url)
        bottom = browser.execute_script("return document.querySelector('.devices').getBoundingClientRect().bottom")
        set_screen(browser, WIDTH, height=round(bottom) + 12, scale=1.5)
        browser.save_screenshot(Path(__file__).parents[2] / "docs/images/web.png")
