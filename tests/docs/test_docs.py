"""Holds the manual to the product. docs/development.md says how each kind of block is treated."""
import re
import unittest

from manual import BLOCK, PAGES, blocks
from workspace import BUILD, HAVE_HDF5, LIBRARY, SOURCE, Workspace, petsc_defines, quote

AVAILABLE = {"hdf5": HAVE_HDF5, "real": not petsc_defines("USE_COMPLEX"),
             "openmpi": petsc_defines("HAVE_OPENMPI") or petsc_defines("HAVE_OMPI_MAJOR_VERSION")}
SUFFIXES = {"c": {".c", ".h"}, "cpp": {".cpp", ".hpp", ".c", ".h"}, "python": {".py"}, "fortran": {".F90"},
            "cmake": {".txt", ".cmake"}}
COMPILERS = {"c": "mpicc -std=gnu11 -Werror=implicit-function-declaration -Werror=incompatible-pointer-types",
             "cpp": "mpicxx -std=c++17"}
STATEMENTS = """PetscErrorCode Snippet(TS ts, DM da, DM dm, Vec u, Vec coefficient, void *ctx) {{
{{
{}
}}
return (PetscErrorCode)0;
}}
"""


def is_excerpt(block):
    def squeeze(text):
        return "".join(text.split())

    parts = re.split(r"(?m)^\s*(?:\.\.\.|/\* \.\.\. \*/|(?://|#|!) \.\.\.)\s*$", block.code)
    pattern = re.compile(".*?".join(re.escape(squeeze(part)) for part in parts))
    files = (file for top in ("examples", "include", "tests", "bench", "src", "scripts")
             for file in (SOURCE / top).rglob("*") if file.suffix in SUFFIXES[block.language])
    return any(pattern.search(squeeze(file.read_text())) for file in files)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text()))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


class Manual(Workspace):
    def test_blocks(self):
        for page in PAGES:
            self.enter_new_folder()
            self.install_build()
            loaded = page.name not in ("README.md", "install.md")
            self.environment["PETSC_OPTIONS"] = f"-dll_append {self.home}/.local/lib/libtsswept.so" * loaded
            (self.folder / "build").symlink_to(BUILD)
            (self.folder / "your_solver").symlink_to(BUILD / "bin/heat")
            for name in ("scripts", "examples", "bench", "include"):
                (self.folder / name).symlink_to(SOURCE / name)
            for block in blocks(page):
                with self.subTest(f"{page.name}:{block.line}"):
                    self.check(block)

    def check(self, block):
        self.assertRegex(block.mark, r"^(|warns|fails|(skip|install), .+|needs( hdf5| real| openmpi)+)$")
        kind, *words = block.mark.replace(",", "").split() or [""]
        if kind in ("skip", "install") or (kind == "needs" and not all(AVAILABLE[word] for word in words)):
            return
        self.assertIn(block.language, ["sh", "text", *SUFFIXES])
        if block.language == "sh":
            self.run_commands(block.code, kind)
        elif block.language != "text" and not is_excerpt(block):
            self.assertIn(block.language, ["python", *COMPILERS], "the block is not an excerpt of any file")
            if block.language == "python":
                (self.folder / "snippet.py").write_text(block.code)
                self.shell("python3 snippet.py")
            else:
                self.compile(block, kind)

    def run_commands(self, script, kind):
        output = self.shell(script, fails=kind == "fails")
        if kind == "fails":
            self.assertIn("PETSC ERROR", output)
            self.assertNotIn("Caught signal", output)
        else:
            self.assertEqual("Warning: TSSWEPT" in output, kind == "warns", output)
            self.assertNotIn("options you set that were not used", output)

    def compile(self, block, kind):
        header = "petsctsswept.hpp" if block.language == "cpp" else "petsctsswept.h"
        preamble = f'#include <{header}>\n#include "examples/compat.h"\n'
        for name, code in (("whole", block.code), ("statements", STATEMENTS.format(block.code))):
            (self.folder / f"{name}.{block.language}").write_text(preamble + code)
        whole, statements = (f"{COMPILERS[block.language]} {name}.{block.language} $(pkg-config --cflags tsswept)"
                             for name in ("whole", "statements"))
        if re.search(r"\bmain\(", block.code):
            self.run_commands(f"{whole} $(pkg-config --libs tsswept) -o snippet; mpiexec -n 2 ./snippet", kind)
        else:
            # C would take a call at file level for an old-style declaration.
            strict = "-Werror=implicit-int" if block.language == "c" else ""
            self.shell(f"{statements} -fsyntax-only || {whole} {strict} -fsyntax-only")

    def test_habits_before_and_after(self):
        schedules = {"bounds": ("classic", "swept"), "array": ("classic", "swept"), "step": ("classic", "halo"),
                     "speed": ("classic", "halo"), "receiver": ("classic", "swept")}
        for habit, expected in schedules.items():
            for mended, schedule in enumerate(expected):
                with self.subTest(habit=habit, mended=mended):
                    command = f"mpiexec -n 2 {quote(BUILD)}/bin/manual_habits -habit {habit} -mended {mended}"
                    wanted = self.shell(command)
                    found = self.shell(f"{command} -dll_append {quote(LIBRARY)} -ts_type swept -ts_view")
                    self.assertIn(f"schedule: {schedule}", found)
                    self.assertIn(re.search("norm .*", wanted)[0], found)
                    self.assertIn(re.search("trace .*", wanted)[0], found)

    def test_links(self):
        for page in PAGES:
            prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text()))
            for target, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
                with self.subTest(f"{page.name} -> {target}#{anchor}"):
                    file = page.parent / target if target else page
                    self.assertTrue(file.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(file))

    def assert_in_reference(self, names):
        self.assertTrue(names)
        known = set(re.findall(r"-?\w+", (SOURCE / "docs/reference.md").read_text()))
        self.assertEqual(sorted(set(names) - known), [], "missing from docs/reference.md")

    def test_reference_has_every_function(self):
        self.assert_in_reference(re.findall(r"\b(TSSwept\w+)\(", (SOURCE / "include/petsctsswept.h").read_text()))

    def test_options_of_help_and_manual_agree(self):
        output = self.shell(f"{quote(BUILD)}/bin/heat -dll_append {quote(LIBRARY)} -ts_type swept -help")
        options = re.findall(r"(?m)^\s*(-ts_swept_\w+)", output)
        self.assert_in_reference(options)
        for page in PAGES:
            with self.subTest(page.name):
                self.assertEqual(set(re.findall(r"-ts_swept_\w+", page.read_text())) - set(options), set())


if __name__ == "__main__":
    unittest.main()
