"""What is easily given to `analyze` in place of two columns."""

from pathlib import Path

import pytest

from streamhoi import InputError, analyze


@pytest.mark.parametrize("path", ["events.csv", Path("events.csv")])
@pytest.mark.parametrize("options", [{}, {"within": "5ms", "time": "t"}, {"symbols": "unit"}])
def test_a_path_is_answered_with_the_way_to_read_it(path, options):
    with pytest.raises(InputError, match=r"not a file.*read_events\('events\.csv'\)"):
        analyze(path, **options)


def test_a_table_is_answered_with_the_way_to_name_its_columns():
    with pytest.raises(InputError, match=r"symbols is missing.*table\["):
        analyze({"time": [1, 2], "symbol": ["a", "b"]})
