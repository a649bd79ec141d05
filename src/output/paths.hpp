// The names of files. These functions are for one rank, and throw on failure.
#pragma once

#include <string>

namespace tsswept {

/// Returns the name that a chain of symbolic links ends in, whether or not there is such a file.
std::string followLinks(const std::string &path);
/// Returns the one name that all names of a file lead to, or an empty one if that cannot be found out.
std::string resolved(const std::string &path);
/// Puts a tag before the first dot of the file's name: run.ckpt.1 becomes run-tag.ckpt.1.
std::string tagged(const std::string &path, const std::string &tag);
/// Returns the first of `path`.old, `path`.old.1 and so on that no file has.
std::string backupName(const std::string &path);
/// Tells whether two names, of which either may be empty or not yet exist, lead to one file.
bool isSameFile(const std::string &first, const std::string &second);

} // namespace tsswept
