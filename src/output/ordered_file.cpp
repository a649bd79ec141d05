#include "output/ordered_file.hpp"

#include "output/checksum.hpp"

#include <algorithm>

namespace tsswept {
namespace {

// A journal is a list of words. Each change gives its offset, its length and its bytes, padded to whole words. The
// trailer ends the file.
using Word = std::uint64_t;
struct JournalTrailer {
  Word words, checksum, magic;
};
constexpr Word journal_magic = 0x4C414E52554F4A54;

std::size_t wordsFor(std::size_t bytes) { return (bytes + sizeof(Word) - 1) / sizeof(Word); }

} // namespace

OrderedFile::OrderedFile(const std::string &path, int flags) : _file(path, flags), _size(_file.size()) {
  _file.lockAsReader();
  readJournal();
}

void OrderedFile::read(std::uint64_t offset, void *data, std::size_t bytes) {
  try {
    _file.read(offset, data, bytes);
  } catch (const std::exception &) {
    std::fill_n(static_cast<char *>(data), bytes, 0);
    if (!_failure) _failure = std::current_exception();
  }
  for (const std::vector<Change> *changes : {&_broken, &_waiting}) {
    for (const Change &change : *changes) {
      const std::uint64_t first = std::max(offset, change.offset);
      const std::uint64_t end = std::min(offset + bytes, change.offset + change.bytes.size());
      if (first < end)
        std::copy_n(&change.bytes[first - change.offset], end - first, static_cast<char *>(data) + (first - offset));
    }
  }
}

void OrderedFile::write(std::uint64_t offset, const void *data, std::size_t bytes, int rank) {
  if (offset >= _end && !_failure) {
    try {
      completeBrokenCommit();
      _size = std::max<std::uint64_t>(_size, offset + bytes);
      return _file.write(offset, data, bytes);
    } catch (const std::exception &) {
      _failure = std::current_exception();
    }
  }
  const auto superseded = [&](const Change &old) { return old.offset == offset && old.bytes.size() <= bytes; };
  _waiting.erase(std::remove_if(_waiting.begin(), _waiting.end(), superseded), _waiting.end());
  const char *const source = static_cast<const char *>(data);
  _waiting.push_back({offset, {source, source + bytes}, rank});
}

void OrderedFile::check() const {
  if (_failure) std::rethrow_exception(_failure);
}

void OrderedFile::commit(std::uint64_t end, std::uint64_t length) {
  check();
  try {
    completeBrokenCommit();
    std::stable_sort(_waiting.begin(), _waiting.end(), [](const auto &a, const auto &b) { return a.rank < b.rank; });
    writeJournal(std::max(_size, length));
    for (const Change &change : _waiting) _file.write(change.offset, change.bytes.data(), change.bytes.size());
    _file.resize(length);
  } catch (const std::exception &) {
    _failure = std::current_exception();
    throw;
  }
  _waiting.clear();
  _size = length;
  _end = end;
}

void OrderedFile::completeBrokenCommit() {
  for (const Change &change : _broken) _file.write(change.offset, change.bytes.data(), change.bytes.size());
  _broken.clear();
}

void OrderedFile::writeJournal(std::uint64_t offset) const {
  std::vector<Word> journal;
  for (const Change &change : _waiting) {
    journal.insert(journal.end(), {change.offset, change.bytes.size()});
    const std::size_t start = journal.size();
    journal.resize(start + wordsFor(change.bytes.size()));
    std::memcpy(journal.data() + start, change.bytes.data(), change.bytes.size());
  }
  journal.insert(journal.end(), {journal.size(), checksumWords(journal.data(), journal.size()), journal_magic});
  _file.write(offset, journal.data(), journal.size() * sizeof(Word));
}

/// Without a whole journal there is nothing to complete: no change is made before the journal has been written.
void OrderedFile::readJournal() {
  JournalTrailer trailer{};
  if (_size < sizeof trailer) return;
  const std::uint64_t end = _size - sizeof trailer;
  _file.read(end, &trailer, sizeof trailer);
  if (trailer.magic != journal_magic || trailer.words > end / sizeof(Word)) return;
  std::vector<Word> journal(trailer.words);
  _file.read(end - trailer.words * sizeof(Word), journal.data(), trailer.words * sizeof(Word));
  if (checksumWords(journal.data(), journal.size()) != trailer.checksum) return;
  for (std::size_t at = 0; at + 2 <= journal.size(); at += 2 + wordsFor(journal[at + 1])) {
    if (journal[at + 1] > (journal.size() - at - 2) * sizeof(Word)) return _broken.clear();
    const char *const bytes = reinterpret_cast<const char *>(journal.data() + at + 2);
    _broken.push_back({journal[at], {bytes, bytes + journal[at + 1]}, 0});
  }
}

} // namespace tsswept
