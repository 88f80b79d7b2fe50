"""Reads a page as a person would, by its text and by where things are drawn."""

import re
from typing import Any

from playwright.sync_api import Locator, Page

UNITS = {
    "": 1,
    "%": 0.01,
    "k": 1e3,
    "ns": 1,
    "µs": 1e3,
    "ms": 1e6,
    "s": 1e9,
    "B": 1,
    "K": 2**10,
    "M": 2**20,
    "G": 2**30,
}


def reading(text: str) -> tuple[float, float]:
    """The value of a text such as `1.5 ms`, and how far rounding may have moved it."""
    found = re.fullmatch(r"([<>]?)([\d,]+(?:\.\d+)?) ?(\D*)", text)
    assert found, f"{text!r} is not a figure"
    bound, digits, unit = found.groups()
    value = float(digits.replace(",", "")) * UNITS[unit]
    if bound:
        return value, 1e-5
    if unit == "%":
        return value, 0.0005
    return value, 0.0 if unit == "" and "." not in digits else value * 0.005


def assert_shows(text: str, expected: float, what: str) -> None:
    value, slack = reading(text)
    if expected != int(expected):
        slack = max(slack, expected * 0.005)
    assert abs(value - expected) <= slack * 1.001, f"{what}: {text}, not {expected}"


def assert_figures_equal(page: Page, results: Any, at_least: int) -> None:
    """Every figure on the page shows the value at its place in the JSON."""
    figures = page.locator("[data-json]").evaluate_all(
        """cells => cells.map(cell =>
            [(cell.closest("tr")?.dataset.place ?? "") + cell.dataset.json, cell.textContent])"""
    )
    assert len(figures) >= at_least, f"only {len(figures)} figures"
    for pointer, text in figures:
        value = results
        for key in pointer.split("/")[1:]:
            value = value[int(key) if isinstance(value, list) else key]
        assert_shows(text, value, pointer)


def chart(page: Page, title: str) -> Locator:
    figure = page.locator(f"figure:has(h3:text-is('{title}'))")
    figure.scroll_into_view_if_needed()
    return figure


def labels(figure: Locator) -> list[tuple[float, float]]:
    """The labels of the lower axis: each one's pixel and value."""
    found = figure.locator(".across text").evaluate_all(
        """labels => labels.map(label => {
            const box = label.getBoundingClientRect();
            return [box.left + box.width / 2, label.textContent];
        })"""
    )
    return [(pixel, reading(text)[0]) for pixel, text in found]


def pixel_of(figure: Locator, value: float) -> float:
    """Where the labels of a linear axis put `value`."""
    (left, least), *_, (right, most) = labels(figure)
    return left + (right - left) * (value - least) / (most - least)


def corners(figure: Locator, shape: str) -> list[list[float]]:
    """The pixels of a line's corners."""
    found: list[list[float]] = figure.locator(f".window {shape}").first.evaluate(
        """line => [...line.points].map(point => {
            const { x, y } = point.matrixTransform(line.getScreenCTM());
            return [x, y];
        })"""
    )
    return found


def height_of(figure: Locator, value: float) -> float:
    """Where the ticks of a linear upward axis put `value`."""
    ticks = figure.locator(".tick").evaluate_all(
        "ticks => ticks.map(tick => [tick.getScreenCTM().f, tick.textContent])"
    )
    (bottom, least), (above, more) = [(y, reading(text)[0]) for y, text in ticks[:2]]
    return float(bottom + (above - bottom) * (value - least) / (more - least))


def middle(figure: Locator) -> float:
    box = figure.locator(".plot").bounding_box()
    assert box
    return box["y"] + box["height"] / 2


def tip_at(page: Page, x: float, y: float) -> str:
    # Scrolling hides the tip, so the last scroll has to be over.
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    page.mouse.move(x, y)
    return page.locator("#tip").inner_text()
