// These file operations are for one rank. They throw an exception that gives the cause of a failure in words.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace tsswept {

/// Holds a regular file open.
class File {
public:
  /// `flags` are those of open().
  File(const std::string &path, int flags);
  File(const File &) = delete;
  ~File();

  std::uint64_t size() const;
  /// Gives zeros for what lies beyond the end.
  void read(std::uint64_t offset, void *data, std::size_t bytes) const;
  void write(std::uint64_t offset, const void *data, std::size_t bytes) const;
  void resize(std::uint64_t bytes) const;
  void flushToDisk() const;
  /// Throws if an earlier write has failed after all. A network file system may tell that only when a file is closed.
  void confirmWrites() const;
  /// Takes the lock that HDF5's readers take, which keeps its writers away.
  void lockAsReader() const;

private:
  friend class WriterLock;
  int _descriptor;
};

/// Keeps other processes from writing a file, but not from reading it. The lock is held on a file beside that one.
class WriterLock {
public:
  /// `option` is the one that has named the file.
  WriterLock(const std::string &path, const std::string &option);
  WriterLock(const WriterLock &) = delete;
  ~WriterLock();

private:
  std::string _path;
  std::optional<File> _file;
};

/// Names a temporary file that is to take the place of another. It is removed unless it gets there.
class Replacement {
public:
  /// If `path` is a symbolic link, the file that it leads to is replaced.
  explicit Replacement(const std::string &path);
  Replacement(const Replacement &) = delete;
  ~Replacement();

  const std::string &target() const { return _target; }
  const std::string &temporary() const { return _temporary; }
  /// After a kill at any moment, the target is either the old file or the new one.
  void install() const;

private:
  std::string _target, _temporary;
};

/// Gives a file a second name, in the place of any file that has it. Where there are no hard links, it is copied.
void linkOrCopy(const std::string &path, const std::string &name);
/// Throws if a Replacement would fail. It leaves an existing file as it is, and no new one behind.
void checkReplaceable(const std::string &path);

} // namespace tsswept
