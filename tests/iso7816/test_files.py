import pytest

from cieemu.iso7816.files import MF, File, FilePath, FileTree, Structure
from cieemu.iso7816.status import Refusal

DF, EF = File(Structure.DF, size=0, rules=None), File.holding(b"text", rules=None, sfi=1)


@pytest.mark.parametrize("text", ["1100/1101", "3f00:1100 1101", "/3F0011001101"])
def test_a_path_as_people_write_it(text):
    assert FilePath.parse(text) == "3F00/1100/1101"


@pytest.mark.parametrize("text", ["", "11", "1100/11", "DF1"])
def test_a_path_has_whole_identifiers(text):
    with pytest.raises(ValueError, match="expected a path of file identifiers"):
        FilePath.parse(text)


@pytest.mark.parametrize("size", [-1, 65536])
def test_a_size_has_two_bytes(size):
    with pytest.raises(ValueError, match="at most 65535 bytes"):
        File(Structure.DF, size=size, rules=None)


def test_a_transparent_file_is_as_long_as_its_size():
    with pytest.raises(ValueError, match="do not suit its size"):
        File(Structure.TRANSPARENT, size=2, rules=None, data=b"x")


@pytest.mark.parametrize(
    "files",
    [
        {},
        {MF: DF, FilePath("3F00/1000/1001"): EF},
        {MF: DF, FilePath("3F00/1000"): EF, FilePath("3F00/1000/1001"): EF},
    ],
    ids=["no MF", "no parent", "an EF as parent"],
)
def test_a_stored_file_lies_in_a_df(files):
    with pytest.raises(ValueError, match="needs a DF at"):
        FileTree(files).check_stored()


def test_a_short_identifier_is_sought_in_one_df():
    tree = FileTree({MF: DF, FilePath("3F00/1000"): DF, FilePath("3F00/0001"): EF})
    assert tree.with_sfi(MF, 1) == "3F00/0001"
    with pytest.raises(Refusal, match="6A82"):
        tree.with_sfi(FilePath("3F00/1000"), 1)
