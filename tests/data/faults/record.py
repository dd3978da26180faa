"""Write the saved files of this folder, with the version of edfcore at commit e86723b."""

import sys
from pathlib import Path

import edfcore

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parents[1] / "helpers"))

import indexes  # noqa: E402
import namesakes  # noqa: E402


def main():
    namesakes.table_of(namesakes.exponential()).save(HERE / "custom_null.nc")
    indexes.diagnosis(indexes.PARIS).edf.save(HERE / "zoned_diagnosis.nc")
    indexes.labelled(indexes.every_kind()).edf.save(HERE / "labels.nc")


if __name__ == "__main__":
    assert "libraries" not in dir(edfcore.NullTable), "this version is too new"
    main()
