"""Read what nvcc made of the kernels: registers, spills, the stage loop, and a known fault.

    build/venv/bin/python scripts/inspect_kernels.py build/lib/libddnls.so

It fails if any kernel, for any architecture, has an instruction that ptxas is known to get wrong.
For sm_80 and sm_90, it also fails if a fused kernel spills or its stage loop touches global memory,
and if one but the banded H has, for any N, too many FP64 instructions a site, under 70% FP64, or
too many registers for 12 warps; and if the box kernel spills.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

SITES_PER_THREAD = 8
SPLITS = {"0": "H", "1": "B/C", "2": "E/O", "3": "Q/P"}
KERNEL = re.compile(r"fused_kernelILNS_5SplitE(\d)ELi(\d)E")
RESOURCES = r":\s+REG:(\d+) STACK:(\d+) .*LOCAL:(\d+)"
MOST_FP64 = {"1": 36, "2": 36, "3": 39}  # a site and stage; for Q/P, with five shears
REGISTERS_FOR_12_WARPS = 168
# ptxas 12.9 to 13.2 emit this for clamp(x, 0, k) == k, but its predicate means clamp(x, 0, k) == x.
CLAMP_WITH_PREDICATE = re.compile(r"\bU?VI\w*MNMX\w*(?:\.\w+)*\.RELU\S*\s+U?R\w+, (?:U?PT, )?U?P\d")
INSTRUCTION = re.compile(r"/\*([0-9a-f]{4,})\*/\s+(@!?U?P\w+\s+)?([A-Z0-9_]+)(\S*)\s*([^;]*);")
FP64 = {"DADD", "DMUL", "DFMA", "DSETP"}
OFF_CHIP = {"LDG", "STG", "LDL", "STL", "LD", "ST", "ATOM", "ATOMG", "RED", "REDG", "LDGSTS"}


@dataclass(frozen=True)
class Instruction:
    opcode: str
    target: int | None  # of a branch
    conditional: bool


Code = dict[int, Instruction]


def cuobjdump(*arguments: str) -> str:
    """Run the toolkit's cuobjdump, or that of the package nvidia-cuda-cuobjdump."""
    packaged = Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin")
    path = os.pathsep.join([*map(str, packaged), os.environ["PATH"]])
    program = shutil.which("cuobjdump", path=path)
    if program is None:
        sys.exit("cuobjdump was not found: pip install nvidia-cuda-cuobjdump nvidia-cuda-nvdisasm")
    environment = os.environ | {"PATH": path}
    return subprocess.run(
        [program, *arguments], env=environment, check=True, capture_output=True, text=True
    ).stdout


def parse(listing: str) -> Code:
    code = {}
    for address, predicate, opcode, _, operands in INSTRUCTION.findall(listing):
        target = int(operands.split()[-1], 16) if opcode == "BRA" else None
        code[int(address, 16)] = Instruction(opcode, target, bool(predicate) or "," in operands)
    return code


def stage_loop(code: Code) -> range:
    """Return the addresses of the innermost loop that has both a barrier and the A flow."""
    loops = [range(i.target, at + 16, 16) for at, i in code.items() if i.target and i.target < at]
    needed = {"BAR", "FRND"}  # the rounding is in the A flow's reduction of large angles
    return min((loop for loop in loops if needed <= {code[at].opcode for at in loop}), key=len)


def paths(code: Code, loop: range, start: int) -> Iterator[list[str]]:
    """Yield the opcodes on each way from `start` to the loop's end that reduces no angle."""
    opcodes = []
    at = start
    while at in loop:
        instruction = code[at]
        if instruction.opcode == "FRND":
            return
        opcodes.append(instruction.opcode)
        if instruction.target == loop.start:
            yield opcodes
            return
        if instruction.target is not None and loop.start < instruction.target < at:
            # The loop over pairs of shears: twice in all, as in the shorter of LN4P's two stages.
            opcodes += [code[again].opcode for again in range(instruction.target, at + 16, 16)]
            at += 16
        elif instruction.target is not None:
            if instruction.conditional:
                yield from (opcodes + rest for rest in paths(code, loop, at + 16))
            at = instruction.target
        else:
            at += 16


def usual_paths(code: Code) -> set[tuple[int, int]]:
    """Return (FP64 instructions, all instructions) for each tier and each length of a short run."""
    loop = stage_loop(code)
    return {
        (sum(opcode in FP64 for opcode in path), len(path))
        for path in paths(code, loop, loop.start)
        # Each site's two polynomials end in a multiplication, and its frequency takes two more.
        if path.count("DMUL") >= 4 * SITES_PER_THREAD
    }


def functions(listing: str) -> Iterator[tuple[str, str, str]]:
    """Yield the architecture, the name and the instructions of each function of a listing."""
    for architecture, code in re.findall(r"(?s)code for (sm_\w+)(.*?)(?=code for |\Z)", listing):
        for part in code.split("Function : ")[1:]:
            yield architecture, part.split()[0], part


def miscompiled(listing: str) -> list[str]:
    """Return a fault for each function that has an instruction known to be wrong."""
    return [
        f"{architecture} {name}: ptxas compiles the comparison of a clamped integer wrongly "
        f"({found[0]}); compare the unclamped one"
        for architecture, name, code in functions(listing)
        if (found := CLAMP_WITH_PREDICATE.search(code))
    ]


def inspect(library: str, listing: str, architecture: str) -> list[str]:
    """Print one line for each fused kernel, and return the faults."""
    usage = cuobjdump("-arch", architecture, "-res-usage", library)
    kernels = re.findall(r"Function (\S*fused_kernel\S*)" + RESOURCES, usage)
    if len(kernels) != 2 * len(SPLITS):
        return [f"{architecture}: found {len(kernels)} fused kernels, and not {2 * len(SPLITS)}"]
    listings = {name: code for target, name, code in functions(listing) if target == architecture}

    faults = []
    for symbol, registers, stack, local in sorted(kernels):
        ((split, waves),) = KERNEL.findall(symbol)
        name = f"{architecture} {SPLITS[split]:3} {'lyapunov' if waves == '2' else '':8}"
        code = parse(listings[symbol])
        spilled = int(stack) + int(local)
        off_chip = sum(code[at].opcode in OFF_CHIP for at in stage_loop(code))
        line = (
            f"{name}  {registers:>3} registers, {spilled} bytes spilled, {off_chip} global accesses"
        )
        if spilled or off_chip:
            faults.append(f"{name}: the state leaves the chip")
        if split != "0":
            counts = usual_paths(code)
            per_site = [fp64 / SITES_PER_THREAD for fp64, _ in counts]
            shares = [fp64 / everything for fp64, everything in counts]
            line += f"; FP64 a site {min(per_site):.1f} to {max(per_site):.1f}"
            line += f"; FP64 share {min(shares):.0%} to {max(shares):.0%}"
            if min(shares) < 0.7 or (waves == "1" and max(per_site) > MOST_FP64[split]):
                faults.append(f"{name}: the stage loop has too many instructions")
            if waves == "1" and int(registers) > REGISTERS_FOR_12_WARPS:
                faults.append(f"{name}: a multiprocessor holds fewer than 12 warps")
        print(line)
    return faults


def inspect_box(library: str, architecture: str) -> list[str]:
    """Print one line for the box kernel, and return the faults."""
    usage = cuobjdump("-arch", architecture, "-res-usage", library)
    kernels = re.findall(r"Function \S*box_kernel\S*" + RESOURCES, usage)
    if len(kernels) != 1:
        return [f"{architecture}: found {len(kernels)} box kernels, and not 1"]
    ((registers, stack, local),) = kernels
    spilled = int(stack) + int(local)
    print(f"{architecture} box           {registers:>3} registers, {spilled} bytes spilled")
    return [f"{architecture}: the box kernel spills"] if spilled else []


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("library")
    library = parser.parse_args().library
    listing = cuobjdump("-sass", library)
    faults = miscompiled(listing)
    for architecture in ("sm_80", "sm_90"):
        faults += inspect(library, listing, architecture) + inspect_box(library, architecture)
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
