"""The functions and the enums of petsctsswept.h."""
import re
from pathlib import Path

TEXT = re.sub(r"/\*.*?\*/", "", (Path(__file__).parents[2] / "include/petsctsswept.h").read_text(), flags=re.S)
FUNCTIONS = re.findall(r"TSSWEPT_EXTERN\s+PetscErrorCode\s+(\w+)\(", TEXT)
ENUMS = {kind: body.replace(",", " ").split()
         for body, kind in re.findall(r"typedef enum \{(.*?)\} (\w+);", TEXT, re.S)}
assert "TSSweptRegister" in FUNCTIONS and "TS_SWEPT_SCHEDULE_HALO" in ENUMS["TSSweptSchedule"]
