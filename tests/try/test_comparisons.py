"""What tsswept-try takes for the same text or file, and what not."""
import gzip
import io
import struct
import sys
import unittest

import h5py
import numpy
from workspace import SOURCE

sys.path.insert(0, str(SOURCE / "try"))
from tsswept_try.closeness import Tolerance, largest_gap  # noqa: E402
from tsswept_try.files import compare_files  # noqa: E402


def agree(ours, theirs):
    ours, theirs = (data.encode() if isinstance(data, str) else data for data in (ours, theirs))
    return not list(compare_files("file", ours, theirs, Tolerance(4e-10, 4e-12), []))


def saved(save, **options):
    def pack(values):
        file = io.BytesIO()
        save(file, values, **options)
        return file.getvalue()
    return pack


def save_hdf5(file, values, **options):
    with h5py.File(file, "w") as hdf5:
        hdf5.create_dataset("u", data=values, **options).attrs["name"] = "heat"


def records(values, code, header):
    return b"".join(header + part.astype(code).tobytes() for part in numpy.split(values, 4))


FORMATS = {
    "raw": lambda values: values.tobytes(),
    "single": lambda values: values.astype("<f4").tobytes(),
    "PETSc": lambda values: records(values, ">f8", struct.pack(">ii", 1211214, 100)),
    "PETSc with 64-bit indices": lambda values: records(values, ">f8", struct.pack(">iq", 1211214, 100)),
    "VTK": lambda values: b"<VTKFile>\n_" + records(values, "<f8", struct.pack("<i", 800)),
    "text": saved(numpy.savetxt),
    "npz": saved(numpy.savez_compressed),
    "gzip": lambda values: gzip.compress(saved(numpy.savetxt)(values)),
    "HDF5": saved(save_hdf5, compression="gzip"),
}


class Comparisons(unittest.TestCase):
    def test_texts_that_agree(self):
        for ours, theirs in (("norm 1.2345678901234567", "norm 1.2345678901234601"), ("u 1.234e-02", "u 1.235e-02"),
                             ("drift  1.1e-16", "drift -3.3e-15"), ("x=  0.000", "x= -0.000"),
                             ("Vec_0x55d0c4a1b2c0_0", "Vec_0x5583e67468f0_0"),
                             ("1.0000000000000D+00 2.2500-101", "1.0000000000001D+00 1.2500-102"),
                             ("Elapsed: 0.5 s, norm 2", "Elapsed: 0.1 s, norm 2"),
                             ("3 steps, rejected 2", "3 steps, rejected 0"),
                             ("TS Object: 2 ranks\n  type: rk\nend",
                              "Warning: TSSWEPT is\nTS Object: x\n  a\n   b\nend")):
            self.assertTrue(agree(ours, theirs), ours)

    def test_texts_that_differ(self):
        for ours, theirs in (("norm 1.234", "norm 1.236"), ("calls 800", "calls 801"), ("0.5", "0.6"), ("1e-6", "2e-6"),
                             ("u 1.0", "u nan"), ("u 1.0", "u -1.0"), ("passed", "failed"), ("a\nb", "a"),
                             ("Elapsed: 0.5 s, norm 2", "Elapsed: 0.1 s, norm 3"), ("wall flux 0.5", "wall flux 0.7"),
                             ("TS Object:\n  type: rk\nsum 1", "TS Object:\n  type: swept\nsum 2"), ("a", None)):
            self.assertFalse(agree(ours, theirs), ours)

    def test_rounding_noise_beside_ordinary_values(self):
        random = numpy.random.default_rng(2)
        at_rest = numpy.tile([1, 0, 0, 2.5], 100)
        ours, theirs = (at_rest + 1e-16 * random.normal(size=400) for _ in range(2))
        self.assertTrue(agree(FORMATS["PETSc"](ours), FORMATS["PETSc"](theirs)))
        theirs[201] = 1e-6
        self.assertFalse(agree(FORMATS["PETSc"](ours), FORMATS["PETSc"](theirs)))

    def test_arrays_in_every_format(self):
        random = numpy.random.default_rng(1)
        x = numpy.linspace(-1, 1, 400)
        for shape, values in dict(bump=numpy.exp(-200 * x ** 2), wave=numpy.sin(40 * x), flat=1 + 0 * x,
                                  noise=random.normal(size=400)).items():
            rounded = values * (1 + 1e-14 * random.normal(size=400))
            for name, pack in FORMATS.items():
                with self.subTest(shape=shape, format=name):
                    self.assertTrue(agree(pack(values), pack(rounded)))
                    for index, background in zip(range(180, 220, 3), [values, rounded] * 7):
                        wrong = background.copy()
                        wrong[index] *= 1.0001
                        self.assertFalse(agree(pack(values), pack(wrong)), index)

    def test_values_that_are_not_finite(self):
        nan, inf = float("nan"), float("inf")
        self.assertEqual(largest_gap([1, nan, inf], [1.5, nan, inf]), 0.5)
        self.assertEqual(largest_gap([1, 2], [1, nan]), inf)


if __name__ == "__main__":
    unittest.main()
