"""The inspection of the machine code knows the instruction that ptxas gets wrong."""

import runpy

import pytest
from conftest import ROOT

miscompiled = runpy.run_path(str(ROOT / "scripts/inspect_kernels.py"))["miscompiled"]


@pytest.mark.parametrize(
    ("instruction", "refused"),
    [
        ("VIMNMX.RELU R132, P4, P4, R12, 0x8, PT", True),
        ("@P1 VIMNMX.S32.RELU R2, PT, P0, R16, 0x8, PT", True),
        ("VIMNMX.RELU R13, R110, 0x8, PT", False),
        ("VIMNMX.RELU R13, PT, PT, R110, 0x8, P0", False),
        ("VIADDMNMX.RELU R118, R59, -R53, 0x8, PT", False),
    ],
)
def test_a_clamp_with_a_predicate_result_is_refused(instruction, refused):
    listing = f"""
        code for sm_80
            Function : sound
        /*0000*/ IMNMX R1, R2, 0x8, PT ;
        code for sm_90
            Function : suspect
        /*15b0*/ {instruction} ;
    """
    assert [fault.split(":")[0] for fault in miscompiled(listing)] == ["sm_90 suspect"] * refused
