"""Times the whole European study beside the US stress test."""

import tempfile

from timing import BANKSTRESS, EXAMPLES, measure

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        us, _ = measure(*BANKSTRESS, "run", EXAMPLES / "us.yaml", "--only", "global_stress_test", "--out", first)
        europe, memory = measure(*BANKSTRESS, "run", EXAMPLES / "europe.yaml", "--out", second)
    print(f"Europe: {europe:.0f} s, {europe / us:.2f} times the US's {us:.0f} s (aim: 2), in {memory:.2f} GB (aim: 3)")
