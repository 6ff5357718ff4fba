import pytest
from numpy.testing import assert_allclose

from firmware_sim import InputError, InputWarning, SeisrigError
from host import read_spectra, write_spectra
from host.formats.catalogs.catalog import read_catalog
from host.formats.files import replacing
from support import rows_of
from support.tables import changed, simulate

CLEAN = """event_id,station,phase,frequency_hz,displacement_m_s,travel_time_s
Plzeň,A,S,3.162,1.5e-08,7.5
Plzeň,A,S,10.0,2e-09,7.5
"""


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        f"Spectra, March\n\n{CLEAN},,,,,\n\n".encode(),
        CLEAN.replace("event_id,station,phase", "Event ID, STATION ,Phase").replace(",S,", ", s ,").encode(),
        CLEAN.replace("\n", ",\r").encode(),
    ],
)
def test_tables_as_people_save_them_read_alike(tmp_path, data):
    (tmp_path / "s.csv").write_bytes(data)
    spectra = read_spectra(tmp_path / "s.csv")
    assert (list(spectra.event_id), list(spectra.phase)) == (["Plzeň"] * 2, ["S"] * 2)
    assert (list(spectra.frequency_hz), list(spectra.displacement_m_s)) == ([3.162, 10], [1.5e-8, 2e-9])


def test_a_code_page_is_read_with_a_warning(tmp_path):
    (tmp_path / "s.csv").write_bytes(CLEAN.replace("Plzeň", "Zürich").encode("cp1252"))
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert read_spectra(tmp_path / "s.csv").event_id[0] == "Zürich"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("phase,", "", "no column phase"),
        ("10.0", "ten", "line 3: frequency_hz is 'ten'"),
        ("10.0", "10,5", "line 3 has 7 cells"),
        ("2e-09", "-2e-09", "line 3: displacement_m_s"),
        (",S,10", ",Lg,10", "write P, S or SH"),
    ],
)
def test_bad_table_names_the_line_and_cause(tmp_path, old, new, message):
    (tmp_path / "s.csv").write_text(CLEAN.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"s.csv: .*{message}"):
        read_spectra(tmp_path / "s.csv")


def test_a_formula_stays_text_and_comes_back_unchanged(tmp_path):
    spectra = changed(simulate(events=1)[0], event_id="=1+1")
    write_spectra(tmp_path / "s.csv", spectra)
    assert rows_of(tmp_path / "s.csv")[0]["event_id"] == "'=1+1"
    again = read_spectra(tmp_path / "s.csv")
    assert again.event_id[0] == "=1+1"
    assert_allclose(again.displacement_m_s, spectra.displacement_m_s, rtol=1e-8)


def test_failed_write_leaves_the_old_file_alone(tmp_path):
    def fill_the_disk():
        with replacing(tmp_path / "a") as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(SeisrigError, match="No space"):
        fill_the_disk()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def origin_of(tmp_path, text):
    (tmp_path / "e.csv").write_text(f'id,time,lat,lon\n1,"{text}",50,12\n')
    return read_catalog([tmp_path / "e.csv"])[0].origin_s


@pytest.mark.parametrize(
    "text",
    ["2018-05-14T00:43:53.74Z", "2018/05/14 00:43:53.740", "14.05.2018 00:43:53,74", "5/14/2018 12:43:53.74 AM",
     "14 May 2018 02:43:53.74 UTC+2", "2018-05-13T19:43:53.74-05:00", "1526258633.74"],
)  # fmt: skip
def test_spellings_of_a_time_agree(tmp_path, text):
    assert origin_of(tmp_path, text) == pytest.approx(1526258633.74, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "message"), [("05/06/2018 00:43:53", "either way round"), ("2018-05-14 00:43", "to the second")]
)
def test_an_ambiguous_time_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        origin_of(tmp_path, text)
