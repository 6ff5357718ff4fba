import pytest

from host.studies.digitizer.connection import open_bench


def pytest_addoption(parser):
    group = parser.getgroup("seisrig")
    group.addoption("--device", metavar="URL", help="the digitizer's port (default: start the emulator)")
    group.addoption("--board", metavar="B", help="or run the ARM firmware under QEMU, on mps2-an386")
    group.addoption("--generator", metavar="URL", help="a SCPI function generator on its inputs")
    group.addoption("--profile", metavar="P", help="its figures and limits (default: a native device's own)")
    group.addoption("--protocol", metavar="NAME", default="native", help="what it speaks")
    group.addoption("--baud", metavar="N", type=int, help="its line speed")
    group.addoption("--channel", metavar="PATTERN", help="the streams to test")
    group.addoption("--dialect", metavar="NAME", help="the generator's command set (default: by its name)")


@pytest.fixture(scope="session")
def bench(request):
    option = request.config.getoption
    settings = {name: option(f"--{name}") for name in ("protocol", "generator", "baud", "channel", "dialect", "board")}
    with open_bench(option("--device"), option("--profile"), **settings) as opened:
        yield opened
