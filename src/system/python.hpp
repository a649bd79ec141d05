// What the library must know of a Python interpreter in its process. It is not linked with one.
#pragma once

#include <string>

namespace tsswept {

bool pythonRuns();

/// A petsc4py callback that fails leaves its exception pending. The second also describes it, if there was one.
void clearPythonError();
std::string takePythonError();
void flushPythonOutput();
/// Overwrites the numbers that Python has freed lately. It leaks what it takes for that, and so is for a copy of the
/// process.
void wipeFreedNumbers();
/// Raises KeyboardInterrupt in the main thread soon, if that is `wanted` then. A signal handler may call it.
using Interrupter = void (*)(bool (*wanted)());
/// It is null unless Python runs.
Interrupter pythonInterrupter();

} // namespace tsswept
