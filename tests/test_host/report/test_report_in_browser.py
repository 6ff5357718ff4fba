"""The analysis report, used as a seismologist would."""

import numpy as np
import obspy
import pytest

import host
from host.formats.own.review import read_review
from host.formats.tables.cells import format_cell
from host.progress import silent
from host.report import scripts
from host.report.analysis import analysis_page
from support import field, rows_of, seisrig
from support.browser import chromium, draw_all, opened
from support.large_result import large_result
from support.tables import changed, simulate

pytestmark = pytest.mark.slow

HOSTILE = '=1+1,"</script><img src=x onerror=alert(1)><b>&amp;%{x}'


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def listed(page):
    return page.locator("#sources tbody button").all_inner_texts()


def save(page, path):
    with page.expect_download() as download:
        page.locator("#save").press("Enter")
    download.value.save_as(path)
    return rows_of(path)


def type_window(card, **fields):
    for name, value in fields.items():
        card.locator(f".{name}").fill(value)
        card.page.keyboard.press("Tab")


def accepted(page, path):
    """The saved decisions, as the command reads them."""
    save(page, path)
    return [(each.station, each.phase, each.action, each.length_s) for each in read_review(path).decisions]


def test_a_review_by_keyboard_is_applied_and_carried_into_the_next(browser, tmp_path):
    (tmp_path / "data").mkdir()
    out, review = tmp_path / "out", tmp_path / "review.csv"
    command = "analyze", field.write_sequence(tmp_path / "data", 3), "--phase", "S", "--jobs", 1, "-o", out
    seisrig(*command)
    with opened(browser, out / "report.html") as page:
        page.locator("#filter").press_sequentially("e1")
        assert listed(page) == ["e1"]
        assert "2021-03-14 06:06:07" in page.inner_text("#sources tbody")
        page.locator("#sources tbody button").press("Enter")
        page.wait_for_selector("#event-title:focus:has-text('e1, S')")
        page.get_by_label("Exclude XX.BBB").press("Space")
        type_window(page.get_by_role("region", name="XX.AAA"), length="2.5", start="1.5")
        page.fill("#filter", "e2")
        page.locator("#sources tbody button").press("Enter")
        page.wait_for_selector("#event-title:has-text('e2, S')")
        page.locator("#exclude-event").press("Space")
        first = save(page, review)
        draw_all(page)

    assert [(row["event_id"], row["station"], row["phase"], row["action"]) for row in first] == [
        ("e1", "XX.BBB", "S", "exclude"),
        ("e1", "XX.AAA", "S", "window"),
        ("e2", "", "", "exclude"),
    ]
    assert obspy.UTCDateTime(first[1]["start_time"]) - field.arrival("AAA", "P") == pytest.approx(3601.5, abs=0.05)
    heading, *lines = review.read_text().splitlines()
    review.write_text("\n".join([f"{heading},note", *(f"{line},seen twice" for line in lines)]))
    seisrig(*command, "--review", review)
    assert {row["event_id"]: row["stations"] for row in rows_of(out / "sources.csv")} == {"e0": "4", "e1": "3"}
    (moved,) = (row for row in rows_of(out / "windows.csv") if (row["event_id"], row["station"]) == ("e1", "XX.AAA"))
    assert obspy.UTCDateTime(moved["start_time"]) - field.arrival("AAA", "P") == pytest.approx(3601.5, abs=0.05)
    assert float(moved["length_s"]) == pytest.approx(2.5, abs=0.01)

    with opened(browser, out / "report.html") as page:
        assert page.locator("#decisions tbody tr:has-text('applied')").count() == 3
        assert listed(page)[-1] == "e2"
        again = save(page, review)
    for row in (first[1], again[1]):
        row["start_time"] = obspy.UTCDateTime(row["start_time"])
    assert again == [row | {"note": "seen twice"} for row in first]


def test_excluding_a_record_sets_its_moved_window_aside(browser, tmp_path):
    host.analyze(field.Network(tmp_path).write(), tmp_path / "out", jobs=1)
    with opened(browser, tmp_path / "out/report.html") as page:
        type_window(page.get_by_role("region", name="XX.AAA"), length="2.5")
        page.get_by_label("Exclude XX.AAA").check()
        assert accepted(page, tmp_path / "review.csv") == [("XX.AAA", "S", "exclude", None)]
        assert "not saved" in page.inner_text("#decisions")
        assert page.inner_text("#save") == "Save review.csv (1 decision)"
        page.get_by_role("button", name="Undo").last.press("Enter")
        assert page.inner_text(":focus") == "Undo"
        assert accepted(page, tmp_path / "review.csv") == [("XX.AAA", "S", "window", 2.5)]


def test_a_moved_window_replaces_a_typed_one_for_its_own_phase(browser, tmp_path):
    (tmp_path / "data").mkdir()
    review = tmp_path / "review.csv"
    review.write_text(f"event_id,station,action,start_time,length_s\nE0,aaa,window,{field.arrival('AAA', 'P')},3\n")
    data = field.write_sequence(tmp_path / "data", 1)
    seisrig("analyze", data, "--phase", "P", "--phase", "S", "--review", review, "--jobs", 1, "-o", tmp_path / "out")
    with opened(browser, tmp_path / "out/report.html") as page:
        page.locator("#sources tbody tr").filter(has=page.get_by_role("cell", name="S", exact=True)).click()
        page.wait_for_selector("#event-title:focus:has-text('e0, S')")
        type_window(page.get_by_role("region", name="XX.AAA"), length="2.5")
        assert accepted(page, review) == [("aaa", "P", "window", 3), ("XX.AAA", "S", "window", 2.5)]


def test_a_window_that_would_be_refused_is_no_decision(browser, tmp_path):
    host.analyze(field.Network(tmp_path).write(), tmp_path / "out", jobs=1)
    with opened(browser, tmp_path / "out/report.html") as page:
        card = page.get_by_role("region", name="XX.AAA")
        for start, length in [("1", "2.5"), ("1", "601"), ("1", "0.0001"), ("1e15", "2.5")]:
            type_window(card, start=start, length=length)
            assert accepted(page, tmp_path / "review.csv") == [("XX.AAA", "S", "window", 2.5)]
        assert card.locator("input:invalid").count() == 1


def test_a_window_can_be_dragged(browser, tmp_path):
    host.analyze(field.Network(tmp_path).write(), tmp_path / "out", jobs=1)
    with opened(browser, tmp_path / "out/report.html") as page:
        card = page.locator(".record").first
        card.evaluate("node => node.scrollIntoView()")
        card.locator(".trace .nsewdrag").wait_for()
        start_s, end_s = card.locator(".plot.trace").evaluate("node => node.layout.xaxis.range")
        card.get_by_text("Drag a window").click()
        card.locator(".trace .nsewdrag").hover()  # which waits until the plot is still, and in view
        area = card.locator(".trace .nsewdrag").bounding_box()
        page.mouse.move(area["x"] + area["width"] / 2, area["y"] + 50)
        page.mouse.down()
        page.mouse.move(area["x"] + area["width"] * 0.75, area["y"] + 50, steps=3)
        page.mouse.up()
        card.get_by_role("button", name="Drag a window", pressed=False).wait_for(timeout=20_000)
        (decision,) = save(page, tmp_path / "review.csv")
    assert float(decision["length_s"]) == pytest.approx((end_s - start_s) / 4, rel=0.02)


def test_any_of_13000_events_opens_and_a_lost_folder_is_named(browser, tmp_path):
    analysis_page(*large_result(13_000, stations=3), {}, "report_data", silent).write(tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 12e6
    with opened(browser, tmp_path / "report.html") as page:
        assert page.inner_text("#count") == "1–15 of 13000"
        page.fill("#filter", "e49-259")
        page.get_by_role("button", name="e49-259").press("Enter")
        page.wait_for_selector("#event-title:has-text('e49-259')")
        assert page.locator(".record").count() == 3
    (tmp_path / "report_data").rename(tmp_path / "elsewhere")
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto((tmp_path / "report.html").as_uri())
        assert "Keep the folder report_data" in page.inner_text("#event .notes")


def test_hostile_names_stay_text(browser, tmp_path):
    spectra, _ = simulate(events=3, stations=3, scatter=0.02)
    event_id = np.where(spectra.event_id == "e0", HOSTILE, spectra.event_id)
    station = np.where(spectra.station == "XX.S0", HOSTILE, spectra.station)
    host.invert_file(changed(spectra, event_id=event_id, station=station), tmp_path)
    with opened(browser, tmp_path / "report.html") as page:
        page.get_by_role("button", name=HOSTILE).click()
        page.wait_for_selector("#event-title:focus")
        assert page.inner_text("#event-title").startswith(HOSTILE)
        assert "There are no traces" in page.inner_text("body")
        draw_all(page)
        assert page.locator(".legendtext").all_text_contents().count(HOSTILE) == 2  # the event's, and the sites'
        assert page.locator("img").count() == 0
        page.get_by_label(f"Exclude {HOSTILE}").check()
        (decision,) = save(page, tmp_path / "review.csv")
    assert decision["event_id"] == decision["station"] == format_cell(HOSTILE) != HOSTILE


def test_table_and_plots_are_linked_with_the_data_in_a_folder(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(scripts, "MOST_EMBEDDED_BYTES", 100)
    result = host.invert_file(simulate(events=60, stations=2, scatter=0.02)[0], tmp_path)
    by_size = sorted(result.sources, key=lambda source: source.mw)
    with opened(browser, tmp_path / "report.html") as page:
        page.get_by_role("button", name="fc (Hz)").press("Enter")
        assert listed(page)[0] == min(result.sources, key=lambda source: source.fc_hz).event_id
        page.fill("#filter", f"mw < {by_size[5].mw:.2f}")
        small = {source.event_id for source in by_size if round(source.mw, 2) < round(by_size[5].mw, 2)}
        assert set(listed(page)) == small
        plot = page.locator("figure:has-text('Corner against size') .plot")
        plot.scroll_into_view_if_needed()
        plot.locator(".point").first.wait_for()
        highlighted = "node => node.data.flatMap(trace => trace.selectedpoints ?? []).length"
        page.wait_for_function(f"node => ({highlighted})(node) === {len(small)}", arg=plot.element_handle())
        leftmost = min((point.bounding_box() for point in plot.locator(".point").all()), key=lambda box: box["x"])
        page.mouse.click(leftmost["x"] + leftmost["width"] / 2, leftmost["y"] + leftmost["height"] / 2, delay=100)
        page.wait_for_selector(f"#event-title:has-text('{by_size[0].event_id}, S')")
        assert page.locator(".record").count() == 2


@pytest.mark.parametrize("tool", ["Box Select", "Lasso Select"])
def test_a_box_or_a_lasso_filters_the_table(browser, tmp_path, tool):
    result = host.invert_file(simulate(events=12, stations=2, scatter=0.02)[0], tmp_path)
    by_size = [source.event_id for source in sorted(result.sources, key=lambda source: source.mw)]
    with opened(browser, tmp_path / "report.html") as page:
        plot = page.locator("figure:has-text('Corner against size') .plot")
        plot.scroll_into_view_if_needed()
        plot.locator(".point").first.wait_for()
        plot.locator(".nsewdrag").hover()
        plot.locator(f"[data-title='{tool}']").click()
        area = plot.locator(".nsewdrag").bounding_box()
        boxes = (point.bounding_box() for point in plot.locator(".point").all())
        middles = sorted(box["x"] + box["width"] / 2 for box in boxes)
        count = 1 + int(np.argmax(np.diff(middles)))  # those left of the widest space
        left, right = area["x"] + 2, np.mean(middles[count - 1 : count + 1])
        top, bottom = area["y"] + 2, area["y"] + area["height"] - 2
        page.mouse.move(right, bottom)
        page.mouse.down()
        for corner in [(right, top), (left, top), *([(left, bottom)] if tool == "Lasso Select" else [])]:
            page.mouse.move(*corner, steps=5)
        page.mouse.up()
        page.wait_for_function("document.querySelectorAll('#sources tbody button').length < 12")
        smallest = listed(page)
    assert 0 < len(smallest) <= count
    assert set(smallest) == set(by_size[: len(smallest)])
