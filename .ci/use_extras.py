"""Measure the demo's records on a local Dask cluster, and make a pandas data frame of the result."""

import sys
from pathlib import Path

import distributed

import host

demo = Path(sys.argv[1])
on_loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
with distributed.LocalCluster(
    n_workers=1, processes=False, worker_dashboard_address="127.0.0.1:0", **on_loopback
) as cluster:
    measured = host.measure_recordings(
        demo / "records",
        inventory=demo / "stations.xml",
        events=demo / "events.csv",
        picks=demo / "picks.csv",
        options=host.SpectraOptions(phases=("P",)),
        scheduler=cluster.scheduler_address,
    )
if host.invert(measured.spectra).to_dataframe().empty:
    sys.exit("the data frame of sources is empty")
