"""Parquet and GeoParquet, through the optional pyarrow and shapely."""

import json
from typing import Any

import pandas as pd

from .limits import require_shape, require_size


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\x00" in data[:2000]


def _within_limits(data: bytes, name: str) -> Any:
    import pyarrow
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(pyarrow.BufferReader(data))
    require_shape(about.num_rows, about.num_columns, name)
    groups = map(about.row_group, range(about.num_row_groups))
    require_size(sum(group.total_byte_size for group in groups), name)
    # Repeated text is stored once, so only reading shows its size.
    file, batches, size = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data)), [], 0
    for batch in file.iter_batches(batch_size=1024):
        size += batch.nbytes
        require_size(size, name)
        batches.append(batch)
    return pyarrow.Table.from_batches(batches, file.schema_arrow)


def _with_points(frame: pd.DataFrame, geo: dict[str, Any], name: str) -> tuple[pd.DataFrame, Any]:
    import shapely

    column = geo["primary_column"]
    about = geo["columns"][column]
    points = shapely.from_wkb(frame[column].to_numpy()) if about["encoding"] == "WKB" else None
    if points is None or (shapely.get_type_id(points) > 0).any():
        raise ValueError(f'{name}, column "{column}": it is not points in WKB. Give a point a fix.')
    points[shapely.is_empty(points)] = None
    xy = {"geometry x": shapely.get_x(points), "geometry y": shapely.get_y(points)}
    crs = about.get("crs", "EPSG:4326")
    if crs is None:  # a plane with no known coordinate system
        xy = {"x": xy["geometry x"], "y": xy["geometry y"]}
    return frame.drop(columns=column).assign(**xy), crs


def read_parquet(data: bytes, name: str) -> tuple[pd.DataFrame, Any]:
    """The table and, if it has a geometry, the system of its "geometry x" and "geometry y"."""
    try:
        import pyarrow

        try:
            table = _within_limits(data, name)
        except (pyarrow.ArrowException, OSError) as error:
            raise ValueError(f"{name} is truncated or damaged ({error}). Save it again.") from None
        if not table.num_rows:
            raise ValueError(f"{name} has no rows. Export it again.")
        geo = (table.schema.metadata or {}).get(b"geo")
        frame = table.to_pandas()
        return _with_points(frame, json.loads(geo), name) if geo else (frame, None)
    except ImportError as error:
        raise ValueError(
            f"{name} is Parquet, which needs {error.name}. In your clone of pymc_msctcrw, run "
            'pip install ".[parquet]".'
        ) from None
