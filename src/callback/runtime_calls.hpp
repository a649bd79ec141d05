// Follows the calls to the language's and OpenMP's run-time libraries that matter when a Trial is abandoned.
#pragma once

namespace tsswept {

/// From then on, exit() or assert() abandons a trial, and the locks that an abandoned call holds are known. Mutexes are
/// followed only in the program and in the library that holds `callback`, because allocators and MPI take them all the
/// time. This costs little if nothing new has been loaded.
void followRuntimeCalls(const void *callback);

} // namespace tsswept
