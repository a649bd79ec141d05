#include "output/files.hpp"

#include "output/paths.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <system_error>

namespace fs = std::filesystem;

namespace tsswept {
namespace {

[[noreturn]] void throwLastError() { throw std::system_error(errno, std::generic_category()); }

/// Repeats a system call that a signal has interrupted, and throws if it fails.
template <class Call> auto complete(Call &&call) {
  for (;;) {
    const auto result = call();
    if (result >= 0) return result;
    if (errno != EINTR) throwLastError();
  }
}

/// Folders cannot be written, a pipe would block, and a rename would replace a device.
int openRegular(const std::string &path, int flags) {
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);
  if (fs::exists(status) && !fs::is_regular_file(status)) throw std::runtime_error("it is not a regular file");
  return complete([&] { return open(path.c_str(), flags | O_CLOEXEC, 0666); });
}

/// Clusters with unreliable locks set this for HDF5's sake.
bool wantsLocks() {
  const char *const setting = std::getenv("HDF5_USE_FILE_LOCKING");
  return !setting || (std::strcmp(setting, "FALSE") != 0 && std::strcmp(setting, "0") != 0);
}

std::string temporaryName(const std::string &path) { return path + ".tmp"; }

} // namespace

File::File(const std::string &path, int flags) : _descriptor(openRegular(path, flags)) {}

File::~File() { close(_descriptor); }

std::uint64_t File::size() const {
  struct stat status {};
  complete([&] { return fstat(_descriptor, &status); });
  return status.st_size;
}

void File::read(std::uint64_t offset, void *data, std::size_t bytes) const {
  char *const target = static_cast<char *>(data);
  std::size_t done = 0;
  for (ssize_t more = 1; more > 0 && done < bytes; done += more)
    more = complete([&] { return pread(_descriptor, target + done, bytes - done, static_cast<off_t>(offset + done)); });
  std::fill(target + done, target + bytes, 0);
}

void File::write(std::uint64_t offset, const void *data, std::size_t bytes) const {
  const char *const source = static_cast<const char *>(data);
  for (std::size_t done = 0; done < bytes;)
    done +=
        complete([&] { return pwrite(_descriptor, source + done, bytes - done, static_cast<off_t>(offset + done)); });
}

void File::resize(std::uint64_t bytes) const {
  complete([&] { return ftruncate(_descriptor, static_cast<off_t>(bytes)); });
}

void File::flushToDisk() const {
  // A file system that has nothing to flush answers EINVAL.
  complete([&] { return fsync(_descriptor) == 0 || errno == EINVAL ? 0 : -1; });
}

void File::confirmWrites() const {
  if (close(complete([&] { return dup(_descriptor); })) != 0 && errno != EINTR) throwLastError();
}

void File::lockAsReader() const {
  // Any other failure means that the file system has no locks, as is common on clusters.
  if (wantsLocks() && flock(_descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw std::runtime_error("another program has locked it for writing. Close it there");
}

WriterLock::WriterLock(const std::string &path, const std::string &option) : _path(followLinks(path) + ".lock") {
  for (struct stat status{}; wantsLocks() && status.st_nlink == 0;) { // The last holder may have just removed the file.
    const int descriptor = _file.emplace(_path, O_RDWR | O_CREAT)._descriptor;
    if (lockf(descriptor, F_TLOCK, 0) != 0 && (errno == EACCES || errno == EAGAIN))
      throw std::runtime_error("another run is writing it. Wait for that, or give each run its own " + option);
    if (fstat(descriptor, &status) != 0) break;
  }
}

WriterLock::~WriterLock() {
  if (_file) unlink(_path.c_str());
}

Replacement::Replacement(const std::string &path) : _target(followLinks(path)), _temporary(temporaryName(_target)) {
  unlink(_temporary.c_str());
}

Replacement::~Replacement() { unlink(_temporary.c_str()); }

void Replacement::install() const {
  std::error_code ignored;
  if (const fs::file_status old = fs::status(_target, ignored); fs::exists(old))
    fs::permissions(_temporary, old.permissions(), ignored);
  fs::rename(_temporary, _target);
  // If the folder cannot be flushed, a power cut may bring back the old file, which is whole too.
  const int folder = open((fs::path(_target).remove_filename() / ".").c_str(), O_RDONLY);
  if (folder < 0) return;
  fsync(folder);
  close(folder);
}

void linkOrCopy(const std::string &path, const std::string &name) {
  std::error_code no_link;
  fs::remove(name);
  fs::create_hard_link(path, name, no_link);
  if (!no_link) return;
  const Replacement copy(name);
  fs::copy_file(path, copy.temporary());
  copy.install();
}

void checkReplaceable(const std::string &path) {
  const std::string target = followLinks(path), temporary = temporaryName(target);
  std::error_code ignored;
  if (fs::exists(target, ignored)) const File writable(target, O_WRONLY);
  const bool existed = fs::exists(temporary, ignored);
  try {
    const File writable(temporary, O_WRONLY | O_CREAT);
  } catch (const std::exception &) {
    if (!existed) throw;
    throw std::runtime_error("'" + temporary + "' is in the way. Remove it");
  }
  if (!existed) fs::remove(temporary, ignored);
}

} // namespace tsswept
