"""The cases of threads.cpp as Clang compiles them. Its OpenMP has other entry points than GCC's."""
import sys
import unittest

from workspace import SOURCE, Workspace, quote

TESTS = quote(SOURCE / "tests")


class Clang(Workspace):
    def test_threads(self):
        self.install_build()
        # The library may have been built with a newer C++ library than Clang's, and then finds that by itself.
        self.shell(f"{quote(sys.argv[1])} -Wl,--allow-shlib-undefined -std=c++17 -fopenmp -I{TESTS} -I{TESTS}/../src "
                   f"{TESTS}/support/*.cpp {TESTS}/habits/{{program,threads}}.cpp "
                   "$(pkg-config --cflags --libs tsswept) -o threads")
        self.assertIn("__kmpc_critical", self.shell("nm -D threads"))
        output = self.shell("timeout 60 mpiexec -n 4 ./threads -cases threads")
        self.assertIn("threads.crashLateInACriticalSection", output)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
