import pytest

from cieemu.apps.cie2.memory import Memory, Traits
from cieemu.chip import Chip, ChipState
from tests.support.cie2 import CYCLIC, DF, FIXED, Blank, fcp, file_ac, plain
from tests.support.probe import apdu, fresh, raw


@pytest.fixture
def tree(probe):
    probe.create("0001")
    probe.create("1000", DF)
    probe.ok("00DA016F", plain(0x84, "A00001"))
    probe.create("1001")
    probe.create("1002")
    probe.create("1100", DF)
    probe.create("1101")
    probe.select("1000")
    return probe


@pytest.mark.parametrize(
    ("header", "data", "path"),
    [
        ("00A40000", "", "3F00"),
        ("00A40000", "3F00", "3F00"),
        ("00A40000", "1001", "3F00/1000/1001"),
        ("00A40000", "1100", "3F00/1000/1100"),
        ("00A40300", "", "3F00"),
        ("00A40400", "A00001", "3F00/1000"),
        ("00A40800", "0001", "3F00/0001"),
        ("00A40800", "100011001101", "3F00/1000/1100/1101"),
        ("00A40800", "3F0010001001", "3F00/1000/1001"),
        ("00A40900", "11001101", "3F00/1000/1100/1101"),
    ],
)
@pytest.mark.parametrize("le", ["", "00"])
def test_every_mode_of_select(tree, header, data, path, le):
    assert tree.ok(header, data, le=le)[0] == 0x6F
    assert tree.current() == path


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("00A40000", "0001", "6A82"),
        ("00A40400", "A000", "6A82"),
        ("00A40800", "2FFF8228", "6A82"),
        ("00A40800", "00010001", "6A82"),
        ("00A40900", "1101", "6A82"),
        ("00A40200", "1001", "6A86"),
        ("00A40004", "1001", "6A86"),
        ("00A40000", "10", "6A87"),
        ("00A40300", "1000", "6A87"),
        ("00A40400", "", "6A87"),
        ("00A40400", "00" * 17, "6A87"),
        ("00A40800", "100010", "6A87"),
        ("00A40900", "", "6A87"),
    ],
)
def test_a_failed_select_changes_nothing(tree, header, data, status):
    tree.select("10001002")
    assert tree.sw(header, data) == status
    assert tree.current() == "3F00/1000/1002"


def test_the_mf_has_no_parent(probe):
    assert probe.sw("00A40300") == "6A82"


def test_with_an_ef_current_its_siblings_are_found(tree):
    tree.ok("00A4000C", "1001")
    assert tree.ok("00A4000C", "1002") == b""
    assert tree.current() == "3F00/1000/1002"


def test_an_le_too_small_for_the_fci(tree):
    assert tree.sw("00A40000", "1001", le="02") == "6C00"
    assert tree.current() == "3F00/1000"


def test_the_fci_is_that_of_a_real_cns(cns):
    # https://github.com/OpenSC/OpenSC/issues/3804
    real = raw(
        "6F38 80020190 8203010000 83021102 850101 860900", "FF" * 8, "8A0105 CB18", "FF" * 24
    )
    assert cns.ok("00A40800", "11001102", le="00") == real
    assert cns.ok("00A40000")[2:11] == raw("8102FFFF 8203380000")


def test_a_reset_selects_the_mf(tree):
    tree.card.reset()
    assert tree.current() == "3F00"


def test_dfs_nest_deeper_than_eight(probe):
    for level in range(12):
        probe.create(raw(0x10, level), DF)
    probe.create("0001")
    probe.card.reset()
    probe.select(raw(*(raw(0x10, level) for level in range(12)), "0001"))
    assert probe.ok("00B0000000") == bytes(16)


@pytest.mark.parametrize(("kind", "tag"), [(0x01, "81"), (DF, "80")])
def test_either_size_tag_suits_any_file(probe, kind, tag):
    data = fcp("0001", kind)
    probe.ok("00E00000", data[:2], tag, data[3:])
    assert probe.current() == "3F00/0001"


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (fcp("3F00"), "6A80"),
        (fcp("3FFF"), "6A80"),
        (fcp("FFFF"), "6A80"),
        (fcp("0001"), "6A89"),
        (fcp("0002", kind=0x03), "6A80"),
        (fcp("0002", FIXED, record_size=0), "6A80"),
        (fcp("0002", CYCLIC, size=4, record_size=5), "6A80"),
        (fcp("0002").replace(raw("850101"), raw("850102")), "6A80"),
        (fcp("0002")[:-1], "6A85"),
        (plain(0x62, fcp("0002")[2:-11]), "6A80"),
        (plain(0x62, fcp("0002")[6:]), "6A80"),
        (plain(0x62, fcp("0002")[2:], "81020010"), "6A80"),
        (plain(0x62, fcp("0002")[2:], "9900"), "6A80"),
        (plain(0x63, fcp("0002")[2:]), "6A80"),
        (fcp("0002", size=0xFFFF), "6A84"),
    ],
)
def test_create_file_refuses(probe, data, status):
    probe.create("0001")
    assert probe.sw("00E00000", data) == status
    assert [file.path for file in probe.card.info.files] == ["3F00", "3F00/0001"]


def test_a_df_s_conditions_follow_table_7(probe):
    probe.create("1000", DF, create=0xFF)
    assert probe.sw("00E00000", fcp("1001")) == "6982"
    probe.put_pin(1, "1234")


def test_memory_fills_up_with_files_and_with_objects():
    probe = Blank(fresh("cie2-blank", **{"traits.memory": 200}))
    probe.create("0001", size=100)
    assert probe.sw("00E00000", fcp("0002", size=5)) == "6A84"
    probe.create("0002", size=4)
    assert probe.sw("00DA016D", "830101 860200FF 8F06000000000000") == "6A84"


def test_put_data_fci_changes_only_what_it_names(probe):
    probe.create("0001")
    probe.ok("00DA016F", plain(0x86, file_ac(read=0xFF)))
    assert probe.sw("00B0000001") == "6982"
    probe.ok("00DA016F", plain(0xCB, "FFFFFF01", "FF" * 20))
    assert probe.sw("00B0000001") == "6982"
    assert probe.sw("00D60000", "01") == "6987"


def test_put_data_fci_refuses(tree):
    assert tree.sw("00DA016F", plain(0x84, bytes(17))) == "6A80"
    assert tree.sw("00DA016F", plain(0x86, bytes(8))) == "6A80"
    assert tree.sw("00DA016F", "8609 00") == "6A85"
    tree.select("10001100")
    assert tree.sw("00DA016F", plain(0x84, "A00001")) == "6A89"
    tree.select("0001")
    assert tree.sw("00DA016F", plain(0x84, "A00002")) == "6A80"
    tree.ok("00DA016F", plain(0x86, file_ac(admin=0xFF)))
    assert tree.sw("00DA016F", plain(0x86, file_ac())) == "6982"


def test_a_deactivated_file_can_only_be_selected_and_activated(tree):
    tree.select("0001")
    tree.ok("00040000")
    tree.card.reset()
    assert raw("8A0104") in tree.ok("00A40800", "0001")
    for command in ("00B0000001", "00D600000100", "00040000", "00DA016F0B8609" + "00" * 9):
        assert tree.sw(command) == "6985"
    tree.ok("00440000")
    tree.ok("00B0000001")


def test_a_deactivated_df_takes_its_content_with_it(tree):
    tree.put_pin(1, "1234")
    tree.ok("00040000")
    assert tree.sw("00E00000", fcp("1003")) == "6985"
    assert tree.verify(0x81, "1234") == "6985"
    tree.select("100011001101")
    assert tree.sw("00B0000001") == "6985"
    assert tree.sw("00440000") == "6985"
    tree.select("1000")
    tree.ok("00440000")
    tree.select("100011001101")
    tree.ok("00B0000001")


def test_activation_and_deactivation_have_their_own_conditions(probe):
    probe.put_pin(1, "1111")
    probe.create("1000", DF, deactivate=1, activate=2)
    probe.put_pin(2, "2222")
    assert probe.sw("00040000") == "6982"
    probe.verify(1, "1111")
    probe.ok("00040000")
    assert probe.sw("00440000") == "6982"
    assert probe.verify(0x82, "2222") == "9000"
    probe.ok("00440000")


@pytest.mark.parametrize(("size", "status"), [(0, "6A80"), (1, "9000"), (16, "9000")])
def test_a_df_s_name_has_from_1_to_16_bytes(probe, size, status):
    assert probe.sw("00DA016F", plain(0x84, b"A" * size)) == status


def test_an_unknown_type_of_file_is_named_in_hex(probe):
    response = probe.card.exchange(apdu("00E00000", fcp("0001", kind=0x39)))
    assert response.reason == "39 is not a type of file"


def test_a_file_that_cannot_be_stored_does_not_become_current():
    def failing_store(state):
        raise OSError("the disk is full")

    chip = Chip(ChipState(atr=b"", memories={"cie2": Memory.blank(Traits())}), failing_store)
    assert chip.exchange(apdu("00E00000", fcp("0001"))).status == 0x6581
    assert chip.exchange(raw("00B0000001")).status == 0x6986
