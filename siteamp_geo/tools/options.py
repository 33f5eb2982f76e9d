"""Parameters that several tools share, so that all spell them alike."""

from pathlib import Path
from typing import Annotated, Literal

from siteamp_geo.tools.declaration import About

TABLE = ("table", "file")
LOGS = ("table", "file", "folder")

OutputTable = Annotated[
    Path,
    About(
        "Output table: .csv, .gpkg or .parquet",
        "出力テーブル：.csv、.gpkg、.parquet のいずれか",
        kind="output_table",
        suffixes=(".gpkg", ".csv", ".parquet"),
    ),
]
OutputFolder = Annotated[Path, About("Output folder", "出力フォルダ", kind="output_folder")]
SkipInvalid = Annotated[
    bool,
    About(
        "Skip invalid rows: list them in a file of rejects and go on",
        "不正な行を除外：理由を rejects ファイルに記録して続行します",
        advanced=True,
    ),
]
Crs = Annotated[
    str | None,
    About(
        "CRS of inputs that state none: an EPSG code, or tokyo for the old datum",
        "CRS のない入力の CRS：EPSG コード。旧日本測地系は tokyo",
        kind="crs",
        advanced=True,
    ),
]
Encoding = Annotated[
    str | None,
    About(
        "Encoding of legacy text: needed only if it is not UTF-8, UTF-16, cp932 or EUC-JP",
        "文字コード：UTF-8、UTF-16、cp932、EUC-JP 以外のときだけ指定します",
        advanced=True,
    ),
]
Bbox = Annotated[
    tuple[float, float, float, float] | None,
    About("Extent: west,south,east,north", "範囲：西,南,東,北", "degrees", kind="extent"),
]
AsPublished = Annotated[
    bool,
    About(
        "As published: follow the paper to the letter, without the corrections that the manual lists",
        "論文どおりに計算：マニュアルに記した修正を適用しません",
        advanced=True,
    ),
]

Profiles = Annotated[
    list[Path],
    About(
        "Borings: profile tables, boring exchange XML or NIED soil files, or folders of them",
        "ボーリング：柱状図テーブル、ボーリング交換用 XML、防災科研の土質データ、またはそのフォルダ",
        accepts=LOGS,
    ),
]
OptionalProfiles = Annotated[
    list[Path] | None,
    About(
        "Borings: logs in any form that `sites` reads, matched by site name",
        "ボーリング：sites が読める形式の柱状図。地点名で対応づけます",
        accepts=LOGS,
    ),
]
NCap = Annotated[
    float,
    About(
        "Cap on N: the largest N value that a refusal is extrapolated to",
        "N 値の上限：貫入不能時の換算 N 値の上限",
        limits=(50, 1500),
        advanced=True,
    ),
]
Vsb = Annotated[
    float,
    About(
        "Base velocity: the common Vsb of Eq. 7",
        "基盤の S 波速度：式(7)に用いる共通の Vsb",
        "m/s",
        (100, 5000),
    ),
]
Frequencies = Annotated[
    Path | None,
    About(
        "Observed frequencies: peaks.csv of `ratio` or `hv`",
        "観測された卓越振動数：ratio または hv の peaks.csv",
        accepts=TABLE,
        advanced=True,
    ),
]
PeakLineFile = Annotated[
    Path | None,
    About(
        "Refitted line: peak_line.csv of `ratio`, in place of Eq. 7",
        "再回帰した直線：式(7)の代わりに用いる ratio の peak_line.csv",
        accepts=("file",),
        advanced=True,
    ),
]

Landform = Annotated[
    list[Path],
    About(
        "Landforms: tables by mesh code, polygons or rasters of one scheme, or archives or folders of them",
        "地形分類：同じ体系のメッシュコード付きテーブル、ポリゴン、ラスタ、またはその圧縮ファイルやフォルダ",
        accepts=("table", "raster", "file", "folder"),
    ),
]
Scheme = Annotated[
    str | None,
    About(
        "Landform scheme: gsi, jshis, classes (labels as they stand) or a crosswalk file; found from the codes where they leave no doubt",
        "地形分類の体系：gsi、jshis、classes(ラベルをそのまま使用)、または対応表ファイル。明らかな場合は自動判定します",
        choices=("gsi", "jshis", "classes"),
        accepts=("file",),
    ),
]
LandformField = Annotated[
    str | None,
    About(
        "Landform field: the column of landform codes, if its name is unusual",
        "地形分類の列：列名が一般的でないときに指定します",
        kind="field",
        parent="landform",
    ),
]
Elevation = Annotated[
    list[Path] | None,
    About(
        "Elevation: a DEM in any CRS, or a table by mesh code; of several, later ones fill the gaps",
        "標高：任意の CRS の DEM、またはメッシュコード付きテーブル。複数指定すると後のものが欠測を補います",
        "m",
        accepts=("raster", "table", "folder"),
    ),
]
Rivers = Annotated[
    list[Path] | None,
    About("Rivers: lines of the major rivers", "河川：主要河川のライン", accepts=("vector",)),
]
Cell = Annotated[
    Literal["1km", "500m", "250m"] | None,
    About(
        "Cell size: by default that of the source, and 250m for polygons",
        "メッシュの大きさ：既定は入力と同じ。ポリゴンでは 250m",
    ),
]
Mesh = Annotated[Path, About("Mesh: a table from `mesh`", "メッシュ：mesh の出力テーブル", accepts=TABLE)]
ElevationFloor = Annotated[
    float | None,
    About(
        "Elevation floor: lower land counts as this high; by default 1, or the model's own",
        "標高の下限：これより低い土地はこの標高とみなします。既定は 1、またはモデルの値",
        "m",
        (0.01, 100),
        advanced=True,
    ),
]
DistanceCap = Annotated[
    float | None,
    About(
        "River distance cap: farther cells count as this far; by default 4, or the model's own",
        "河川距離の上限：これより遠いメッシュはこの距離とみなします。既定は 4、またはモデルの値",
        "km",
        (0.5, 1000),
        advanced=True,
    ),
]
ArvRelation = Annotated[
    Literal["fm2003", "fm2006"],
    About(
        "ARV relation: that of Fujimoto & Midorikawa (2003), or of their 2006 paper, which J-SHIS uses",
        "ARV の式：藤本・翠川(2003)、または J-SHIS が用いる藤本・翠川(2006)",
    ),
]

Stations = Annotated[
    Path | None,
    About(
        "Stations: a table of site, lon and lat, for files that give no position; for records, StationXML too",
        "観測点：位置のないファイル用の site、lon、lat のテーブル。記録には StationXML も使えます",
        accepts=TABLE,
    ),
]
Periods = Annotated[
    list[float] | None,
    About(
        "Periods: parted by commas; by default 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5",
        "周期：カンマ区切り。既定は 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5",
        "s",
        (0.01, 20),
    ),
]
Damping = Annotated[
    float,
    About(
        "Oscillator damping: as a fraction",
        "振動子の減衰定数：小数で指定します",
        limits=(0.005, 0.5),
        advanced=True,
    ),
]
Spectrum = Annotated[
    Literal["pseudo", "absolute"],
    About(
        "Kind of spectrum: pseudo or absolute acceleration",
        "応答スペクトルの種類：擬似加速度(pseudo)または絶対加速度(absolute)",
        advanced=True,
    ),
]
Workers = Annotated[
    int | None,
    About(
        "Threads: by default one for each core", "スレッド数：既定はコア数", limits=(1, 1024), advanced=True
    ),
]
Scheduler = Annotated[
    str | None,
    About(
        "Dask scheduler: its address, such as tcp://HOST:8786, to run on a cluster",
        "Dask スケジューラ：クラスタで実行するときのアドレス(例 tcp://HOST:8786)",
        advanced=True,
    ),
]
DEFAULT_PERIODS = [0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0, 5.0]


def spectrum_label(spectrum: str, damping: float) -> str:
    """How a motion table names its kind of spectrum."""
    return f"{100 * damping:g} % {spectrum}"
