"""Tables of events and picks, in the layouts that services, pickers and people write."""

import math
from datetime import date, datetime, time

import pytest

from firmware_sim import InputError, InputWarning
from host.formats.catalogs.catalog import read_catalog
from host.formats.tables import workbooks
from host.formats.tables.rows import read_table

pytestmark = pytest.mark.filterwarnings("error::firmware_sim.InputWarning")

ORIGIN_S = 1526258633.74
T = "2018-05-14T00:43:53.74"
EVENTS = f"id,time,lat,lon,depth_km,mag\n1,{T},50.27,12.44,9.7,3.3\n"


@pytest.fixture
def read(tmp_path):
    def read(events, picks=None, name="e.csv", **options):
        (tmp_path / name).write_text(events, encoding="utf-8")
        (tmp_path / "p.csv").write_text(picks or "")
        return read_catalog(tmp_path / name, picks and tmp_path / "p.csv", **options)

    return read


def numbers(event):
    return event.origin_s - ORIGIN_S, event.latitude, event.longitude, event.depth_km, event.magnitude


RIGHT = pytest.approx((0, 50.27, 12.44, 9.7, 3.3), abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "id,year,month,day,hour,minute,second,lat,lon,depth,mag\n1,2018,5,14,0,43,53.74,50.27,12.44,9.7,3.3",
        "id;yr;doy;hr;min;sec;lat;lon;dep;md\n1;18;134;0;43;53,74;50,27;12,44;9,7;3,3",
        "Date,Longitude,Latitude,Depth,Type,Magnitude,EventID\n14/05/2018 00:43:53.74,12.44,50.27,9.7,ML,3.3,1",
        f"Event ID,Origin Time (UTC),Latitude (°N),Lon [deg],Depth (m),Magnitude (ML)\n1,{T},50.27,12.44,9700,3.3",
        "Date;Time UTC;Latitude;Longitude;Depth;Depth Type;Magnitude;Last Update;Eqid;X\n"
        "2018-05-14;00:43:53.74;50.27;12.44;9.7;f;3.3;2018-05-14 01:00;1;",
        "id,date,time,lat,lon,depth,mag,note\n1,43234,00:43:53.74,50.27,12.44,9.7,3.3,a\nSTOP,,,,,,,b",
        "id,date,time,lat,lon,depth,mag\n1,20180514,004353.74,50.27,12.44,9.7,3.3",
        f"time,latitude,longitude,depth,mag,magType,id,updated,place\n{T}Z,50.27,12.44,9.7,3.3,ml,1,{T},\"Luby, CZ\"",
        f"#EventID|Time|Latitude|Longitude|Depth/km|MagType|Magnitude\n1|{T}|50.27|12.44|9.7|ML|3.3",
        f",idx,time,x,y,z,picks,latitude,longitude,depth,magnitude\n0,1,{ORIGIN_S},0,0,9.7,8,50.27,12.44,9.7,3.3",
        "ISC Bulletin\n  EVENTID,TYPE,AUTHOR,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR,TYPE,MAG \n"
        "1,ke,ISC,2018-05-14,00:43:53.74, 50.27, 12.44, 9.7,,PRU,ML, 3.3,VIE,mb, 3.4\n\nSTOP\n\nAgencies, in order\n",
    ],
)  # fmt: skip
def test_layouts_of_events_agree(read, text):
    (event,) = read(text)
    assert (event.id, numbers(event)) == ("1", RIGHT)


@pytest.mark.parametrize(
    "text",
    ["2018-134T00:43:53.74", "2018.134 00:43:53.74", "2018134T004353.74", "20180514004353.74", "20180514_004353.74",
     "1526258633740", "5/14/18 0:43:53.74"],
)  # fmt: skip
def test_more_spellings_of_a_time_agree(read, text):
    assert numbers(read(EVENTS.replace(T, text))[0]) == RIGHT


def test_second_60_is_the_next_minute(read):
    assert read(EVENTS.replace(T, "2017-12-31T23:59:60.25"))[0].origin_s == 1514764800.25


@pytest.mark.parametrize("day", ["18/05/14", "14/05/18", "14.05.18"])
def test_a_short_year_is_settled_by_the_recordings_or_refused(read, day):
    text = EVENTS.replace("2018-05-14T", f"{day} ")
    with pytest.warns(InputWarning, match="alone fits the recordings"):
        assert numbers(read(text, recorded=lambda: [(ORIGIN_S + 2, ORIGIN_S + 60)])[0]) == RIGHT
    with pytest.raises(InputError, match=r"ambiguous.*2014-05-18 or 2018-05-14"):
        read(text, recorded=lambda: [(0, 60)])


def test_a_time_under_a_strange_heading_is_never_dropped_in_silence(read):
    with pytest.warns(InputWarning, match="'Herdzeit' was taken for the origin time"):
        assert numbers(read(EVENTS.replace("time", "Herdzeit"))[0]) == RIGHT
    with pytest.warns(InputWarning, match=r"'Time \(JST\)' was not read"):
        assert math.isnan(read(EVENTS.replace("time", "Time (JST)"))[0].origin_s)
    with pytest.warns(InputWarning, match="no time of day"):
        read("id,date,lat,lon\n1,2018-05-14,50,12")


def test_a_row_of_units_is_no_event(read):
    with pytest.raises(InputError, match="line 2 holds units"):
        read("id,lat,lon,depth\n-,deg,deg,m\n1,50,12,650")


def test_a_placeholder_is_no_magnitude(read):
    assert math.isnan(read(EVENTS.replace("3.3", "999"))[0].magnitude)


def test_a_bare_depth_is_metres_only_if_the_whole_column_says_so(read):
    def table(*depths):
        return "id,lat,lon,depth\n" + "".join(f"{i},50,12,{depth}\n" for i, depth in enumerate(depths))

    with pytest.warns(InputWarning, match="read as metres"):
        assert [(e.depth_km, e.bare_depth) for e in read(table(650, 9700))] == [(0.65, False), (9.7, False)]
    assert [(e.depth_km, e.bare_depth) for e in read(table(650))] == [(650, True)]
    with pytest.raises(InputError, match="line 3: depth is '9700'"):
        read(table(9.7, 9700))


@pytest.mark.parametrize(
    "footer",
    ["Total,,50.27,12.44,9.7,3.3", "Mean,,50,12,9,3", "Total,,,,,", "Exported on 3 May", "Source: a survey, 2020, v2"],
)
def test_a_footer_is_no_event(read, footer):
    with pytest.warns(InputWarning, match="line 3 .* footer"):
        assert [event.id for event in read(EVENTS + footer)] == ["1"]


@pytest.mark.parametrize(
    "row", [f"Total,{T},51,13,9,3", f"STOP,{T},51,13,,", f"Main shock,{T}", "SUM,,51,13,,", "ev2,,,,,"]
)
def test_an_event_that_looks_like_a_footer_is_kept(read, row):
    assert [event.id for event in read(EVENTS + row)] == ["1", row.split(",")[0]]


def test_a_full_row_of_totals_is_known_by_its_sums(tmp_path):
    (tmp_path / "t.csv").write_text("id,a\nx,1\nTotal,5\nTotal,6\n")
    with pytest.warns(InputWarning, match="line 4"):
        (rows,) = read_table(tmp_path / "t.csv", ("id", "a"))
    assert list(rows.numbers("a")) == [1, 5]


P = "2018-05-14T00:43:55.656"


@pytest.mark.parametrize(
    "text",
    [
        f"station_id,begin_time,phase_index,phase_time,phase_score,phase_type\nWB.NKC..EH,{T},1565,{P},0.98,P",
        f"trace_id,start_time,end_time,peak_time,peak_value,phase\nWB.NKC.,{T},{T},{P},0.9,P",
        f",index,station,time,start_time,end_time,probability,phase\n0,0,WB.NKC.,{P},{T},{T},0.9,P",
        f"id,timestamp,type,prob,event_idx\nWB.NKC..EH,{P},p,0.9,1",
        "event_idx,pick_idx,residual,station,phase,time\n1,7,0.1,WB.NKC.,P,1526258635.656",
        f"network,station,p_arrival_time,s_arrival_time\nWB,NKC,{P},",
    ],
)
def test_layouts_of_picks_agree(read, text):
    assert read(EVENTS, text)[0].picks == {("WB.NKC", "P"): pytest.approx(1526258635.656, abs=1e-5)}


def test_every_pick_that_is_not_used_is_counted(read):
    rows = [f"1,A,P,{P},", f"1,A,Pn,{P[:-3]}9,", f"1,A,PmP,{P},", f"-1,B,P,{P},", f"1,C,P,{P},rejected", "1,D,P,,"]
    with pytest.warns(InputWarning) as caught:
        (event,) = read(EVENTS, "\n".join(["event_index,station,phase,time,status", *rows]))
    assert list(event.picks) == [("A", "P")]
    (message,) = (str(each.message) for each in caught)
    for reason in "left unassociated", "marked as rejected", "without a time", "superseded", "not labelled":
        assert f"1 pick {reason}" in message


@pytest.fixture
def workbook(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Notes on the swarm"])
    sheet = book.create_sheet()
    sheet.append(["ID", "Date", "Time", "Lat", "Lon", "Depth", "Mag"])
    sheet.append([1, date(2018, 5, 14), time(0, 43, 53, 740000), 50.27, 12.44, 9.7, 3.3])
    sheet.append([2, None, datetime(2018, 5, 14, 0, 43, 53, 740000), "50,27", 12.44, 9.7, 3.3])
    book.save(tmp_path / "e.xlsx")
    return tmp_path / "e.xlsx"


def test_a_workbook_is_read_from_the_first_sheet_with_the_columns(workbook):
    assert [numbers(event) for event in read_catalog(workbook)] == [RIGHT, RIGHT]


def test_a_huge_workbook_is_refused(workbook, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        read_catalog(workbook)
