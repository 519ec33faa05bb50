"""The data sets that the applications use, and where their files are kept."""

import os
from dataclasses import dataclass
from pathlib import Path

from mcq.errors import InputError
from mcq.paths import cache_folder


@dataclass(frozen=True)
class DataSet:
    key: str
    file: str
    publisher: str
    url: str = ""  # empty where there is no direct download
    member: str = ""  # a pattern for the file's name, where the address gives a zip archive
    signature: str = ""  # a cell of the header of a true copy
    latest: bool = False  # the address gives today's vintage, not the one in the file name
    advice: str = ""
    series: str = ""  # one that a true copy holds
    frequency: str = ""  # of a vintage with transformation codes
    dated: bool = True

    @property
    def source(self) -> str:
        if not self.url:
            return self.advice
        newer = "; it gives a newer vintage than the file name says" if self.latest else ""
        return f"{self.url} (address untested{newer})"


_FED = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/"
_MD = _FED + "historical-vintages-of-fred-md-2015-01-to-2025-12.zip"
_QD = _FED + "historical-vintages-of-fred-qd-2018-05-to-2025-12.zip"
_SERIES = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
_FRENCH = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/25_Portfolios_5x5_"
_UK = "https://www.stevanovic.uqam.ca/UKMD_April_2024.zip"
_MCCRACKEN = "McCracken and Ng, St. Louis Fed"
_COULOMBE = "Goulet Coulombe, Marcellino and Stevanovic"

CATALOGUE = (
    DataSet(
        "fred-md",
        "fred-md-2022-07.csv",
        _MCCRACKEN,
        _MD,
        r"2022[-_m]0?7\.csv$",
        "sasdate",
        frequency="monthly",
    ),
    DataSet(
        "fred-md-2025",
        "fred-md-2025-09.csv",
        _MCCRACKEN,
        _MD,
        r"2025[-_m]0?9\.csv$",
        "sasdate",
        frequency="monthly",
    ),
    DataSet(
        "fred-md-appendix",
        "fred-md-appendix-historic.csv",
        _MCCRACKEN,
        _FED + "fred-md_appendix0324.zip",
        r"historic.*\.csv$",
        "tcode",
        dated=False,
    ),
    DataSet(
        "fred-qd",
        "fred-qd-2019-09.csv",
        _MCCRACKEN,
        _QD,
        r"2019[-_m]0?9\.csv$",
        "sasdate",
        frequency="quarterly",
    ),
    DataSet(
        "nfci",
        "nfci-chicagofed-2026-02.csv",
        "Chicago Fed",
        "https://www.chicagofed.org/-/media/publications/nfci/nfci-data-series-csv.csv",
        series="NFCI",
        latest=True,
    ),
    DataSet(
        "nfci-fred",
        "nfci-fred-2023-02.csv",
        "Chicago Fed, via FRED",
        _SERIES + "NFCI",
        series="NFCI",
        latest=True,
    ),
    DataSet(
        "nfci-contributions",
        "nfci-contributions-quarterly-1973-2016.xls",
        "Chicago Fed; compiled by P. Bogani",
        advice="its compiler, P. Bogani (no publisher's address is known)",
    ),
    DataSet(
        "cfnai",
        "cfnai-fred-2025-09.csv",
        "Chicago Fed, via FRED",
        _SERIES + "CFNAI",
        series="CFNAI",
        latest=True,
    ),
    DataSet(
        "usrec",
        "usrec-fred-2025-10.csv",
        "NBER, via FRED",
        _SERIES + "USREC",
        series="USREC",
        latest=True,
    ),
    DataSet(
        "co2",
        "owid-annual-co2-per-country-to-2021.csv",
        "Our World in Data, Global Carbon Project",
        "https://ourworldindata.org/grapher/annual-co2-emissions-per-country.csv",
        signature="Entity",
        latest=True,
    ),
    DataSet(
        "gistemp",
        "gistemp-glb-monthly-2023-11.csv",
        "NASA GISS",
        "https://data.giss.nasa.gov/gistemp/tabledata_v4/GLB.Ts+dSST.csv",
        series="J-D",
        latest=True,
    ),
    DataSet(
        "stock-watson",
        "stock-watson-2012-es09_1.xls",
        "Stock and Watson, via Koop (2013)",
        advice="the replication files of Koop (2013), as es09_1.xls (no address is known)",
    ),
    DataSet(
        "french",
        "french-25-portfolios-with-dividends-202112.csv",
        "Kenneth R. French",
        _FRENCH + "CSV.zip",
        r"\.csv$",
        series="SMALL LoBM",
        latest=True,
    ),
    DataSet(
        "french-ex-dividends",
        "french-25-portfolios-ex-dividends-202203.csv",
        "Kenneth R. French",
        _FRENCH + "Wout_Div_CSV.zip",
        r"\.csv$",
        series="SMALL LoBM",
        latest=True,
    ),
    DataSet(
        "abg",
        "abg-vulnerable-growth.xls",
        "Adrian, Boyarchenko and Giannone (2019)",
        "https://www.aeaweb.org/doi/10.1257/aer.20161923.data",
        r"vulnerability\.xls$",
        series="NFCI",
    ),
    DataSet(
        "uk-md",
        "uk-md-2024-04-raw.csv",
        _COULOMBE,
        _UK,
        r"raw[^/]*\.csv$",
        "Date",
        frequency="monthly",
    ),
    DataSet(
        "uk-md-description",
        "uk-md-2024-04-description.xlsx",
        _COULOMBE,
        _UK,
        r"descr[^/]*\.xlsx$",
        dated=False,
    ),
    DataSet(
        "engel",
        "engel.csv",
        "Koenker and Bassett (1982)",
        advice="statsmodels.datasets.engel, or engel in R's quantreg",
        dated=False,
    ),
    DataSet(
        "stackloss",
        "stackloss.csv",
        "Brownlee (1965)",
        advice="statsmodels.datasets.stackloss",
        dated=False,
    ),
)

Folder = str | os.PathLike[str] | None


def data_set(name: str) -> DataSet:
    for each in CATALOGUE:
        if str(name).lower() in (each.key, each.file, Path(each.file).stem):
            return each
    keys = ", ".join(each.key for each in CATALOGUE)
    raise InputError(f"there is no data set {name!r}; choose from {keys}")


def folders(folder: Folder = None) -> list[Path]:
    """Where files are sought, in order. Downloads go to the last."""
    if folder:
        return [Path(folder).expanduser()]
    chosen = os.environ.get("MCQ_DATA")
    return ([Path(chosen).expanduser()] if chosen else []) + [cache_folder() / "data"]


def locate(entry: DataSet, folder: Folder = None) -> Path | None:
    return next((at / entry.file for at in folders(folder) if (at / entry.file).is_file()), None)


def data_file(name: str, folder: Folder = None) -> Path:
    """Find a data set by key or file name: in ``folder``, or else $MCQ_DATA, then the cache."""
    entry = data_set(name)
    if path := locate(entry, folder):
        return path
    command = f"mcq data fetch {entry.key}" + (f" --folder {folder}" if folder else "")
    how = f"Run `{command}`, or get it" if entry.url else "Get it"
    places = " or ".join(str(at / entry.file) for at in folders(folder))
    raise InputError(
        f"{entry.file} ({entry.publisher}) is missing. {how} from {entry.source} "
        f"and save it as {places}"
    )
