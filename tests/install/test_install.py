"""Each way to install, by the commands in docs/install.md. Those that compile the library do so unoptimised."""
import re
import shutil
import unittest

from manual import install_recipe
from workspace import BUILD, CACHE, SOURCE, Workspace, quote

HEAT = f"{quote(BUILD)}/bin/heat -ts_max_steps 50"
VERSION = CACHE["CMAKE_PROJECT_VERSION"]
CONSUMER = quote(SOURCE / "tests/install/consumer")
WAVE = quote(SOURCE / "examples/wave_minimal.cpp")


class Install(Workspace):
    def setUp(self):
        super().setUp()
        self.environment.update(CMAKE_BUILD_TYPE="None", OPTIMIZE="-O0 -g0")
        self.prefix = self.home / ".local"

    def unpack_source_archive(self):
        """Each folder of the library becomes one unit, which compiles in a quarter of the time."""
        self.shell(f"ln -s {quote(BUILD)} build\n{install_recipe('archive')}\nrm build")
        source = self.home / f"tsswept-{VERSION}"
        for folder in source.glob("src/*/"):
            parts = [path.rename(path.with_suffix(".inc")) for path in sorted(folder.glob("*.cpp"))]
            (folder / "all.cpp").write_text("".join(f'#include "{path.name}"\n' for path in parts))
        return source

    def make_repository(self):
        """A git URL for the source archive's files, which thereby must be enough to build from."""
        source = self.unpack_source_archive()
        self.assertEqual([path.name for path in source.iterdir() if re.match(r"build|\.git$", path.name)], [])
        self.shell(f"cd {source}; git init -b main; git add .; git -c user.name=test -c user.email= commit -m test")
        return f"file://{source}"

    def check_installed(self, prefix):
        library = prefix / "lib/libtsswept.so"
        self.assertEqual(library.resolve().name, f"libtsswept.so.{VERSION}")
        dynamic = self.shell(f"readelf -d {library}")
        self.assertIn(f"[libtsswept.so.{VERSION.split('.')[0]}]", dynamic)
        self.assertNotIn(str(BUILD), dynamic)

        header = "".join(path.read_text() for path in (prefix / "include").rglob("*.h*"))
        declared = re.findall(r"(?m)^TSSWEPT_EXTERN [^(\[]*\b(TSSwept\w+)", header)
        exported = self.shell(f"nm -D --defined-only --format=just-symbols {library}").split()
        self.assertCountEqual(exported, declared + ["PetscDLLibraryRegister_tsswept"])
        self.assertTrue((prefix / "include/petsctsswept.hpp").exists())

        self.assert_sweeps(HEAT, library)
        self.environment["PKG_CONFIG_PATH"] = f"{prefix}/lib/pkgconfig"
        self.assertEqual(self.shell("pkg-config --modversion tsswept").strip(), VERSION)
        self.shell(f"mpicc {CONSUMER}/solver.c $(pkg-config --cflags --libs tsswept) -o solver; mpiexec -n 2 ./solver")

    def build_consumer(self, options):
        self.shell(f"cmake -S {CONSUMER} -B consumer {options}; cmake --build consumer -j 2")
        self.shell("mpiexec -n 2 consumer/solver")

    def test_prefix(self):
        self.install_build()
        moved = self.prefix.rename(self.home / "moved")
        self.check_installed(moved)
        self.build_consumer(f"-DCMAKE_PREFIX_PATH={moved}")
        self.build_consumer(f"-DCXX_SOLVER={WAVE} -DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
        self.assertIn("-ffp-contract=off", (self.folder / "consumer/compile_commands.json").read_text())
        self.assertIn("schedule: swept", self.shell("mpiexec -n 2 consumer/cxx_solver -ts_max_steps 20 -ts_view"))

    def test_git(self):
        # Both builds compile the same clone with the same flags, so ccache makes the second one free.
        if shutil.which("ccache"):
            self.environment.update(CMAKE_CXX_COMPILER_LAUNCHER="ccache", CCACHE_DIR=str(self.home / "ccache"))
        clone, fetched = self.home / "consumer/_deps/tsswept-src", self.home / "consumer/_deps/tsswept-build"
        self.build_consumer(f"-DTSSWEPT_URL={self.make_repository()} -DBUILD_TESTING=ON")
        self.assertFalse((fetched / "tests").exists() or (fetched / "examples").exists())
        self.assert_sweeps(HEAT, fetched / "lib/libtsswept.so")

        self.shell(f"cd {clone}\n{install_recipe('cmake')}")
        cache = (clone / "build/CMakeCache.txt").read_text()
        self.assertNotRegex(cache, r"(?mi)^\w*(python|gtest|valgrind)\w*:(FILE)?PATH")
        self.shell(f"rm -rf consumer tsswept-{VERSION}")
        self.check_installed(self.prefix)
        self.assertIn("The runs agree. To sweep", self.shell(f"~/.local/bin/tsswept-try -- {HEAT}"))

    def check_modules(self):
        (self.folder / "examples").symlink_to(SOURCE / "examples")
        self.assertTrue((self.prefix / "lib/python3/dist-packages/tsswept/libtsswept_python.so").exists())
        self.environment.update(PYTHONPATH=CACHE["TSSWEPT_PETSC4PY"], PYTHONDONTWRITEBYTECODE="1")
        for language, variable in ("fortran", "TSSWEPT_FORTRAN_COMPILER"), ("python", "TSSWEPT_PETSC4PY"):
            if CACHE.get(variable):
                recipe = install_recipe(f"{language} module", "languages.md")
                options = "export PETSC_OPTIONS='-ts_view -ts_swept_plain_steps 0'"
                self.assertIn("schedule: swept", self.shell(f"{options}\n{recipe}"))

    def test_makefile(self):
        source = self.unpack_source_archive()
        self.shell(f"cd {source}\n{install_recipe('makefile')}\nrm -r {source}")
        self.check_installed(self.prefix)
        self.assertIn("The runs agree. To sweep", self.shell(f"~/.local/bin/tsswept-try -- {HEAT}"))
        self.check_modules()
        self.assertNotIn("libtsswept", self.shell("readelf -d ~/.local/bin/heat"))
        self.assertIn("schedule: swept", self.shell("mpiexec -n 2 ~/.local/bin/wave -ts_max_steps 20 -ts_view"))

    def test_deb(self):
        self.shell(f"ln -s {quote(BUILD)} build\n{install_recipe('deb')}\ndpkg-deb -x tsswept_{VERSION}_*.deb root")
        self.assertIn("libpetsc", self.shell("dpkg-deb -f tsswept_*.deb Depends"))
        self.check_installed(self.home / "root/usr")
        self.assertIn("The runs agree. To sweep", self.shell(f"root/usr/bin/tsswept-try -- {HEAT}"))


if __name__ == "__main__":
    unittest.main()
