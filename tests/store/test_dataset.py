import xarray as xr
from pipeline.checkout import study

from ecosweep.campaign.study_entry import read_study
from ecosweep.pipeline.in_memory import computed_cells
from ecosweep.store.dataset import dataset_of, write_netcdf
from ecosweep.store.layout import Layout


def test_a_dataset_written_in_chunks_has_the_same_bytes_each_time(tmp_path):
    checked = read_study("s", study({"R": [2, 3, 4]}, "simulate", options={"duration": 2}))
    cells, paths = computed_cells(checked), [tmp_path / f"{number}.nc" for number in range(3)]
    for path in paths:
        write_netcdf(Layout(checked, cells, chunk=1), path)
    assert len({path.read_bytes() for path in paths}) == 1
    xr.testing.assert_equal(xr.load_dataset(paths[0]), dataset_of(Layout(checked, cells)))
