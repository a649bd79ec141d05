#include "output/checkpoint_file.hpp"

#include "output/checksum.hpp"
#include "output/files.hpp"
#include "output/member.hpp"
#include "output/paths.hpp"
#include "output/root.hpp"

#include <fcntl.h>

#include <filesystem>
#include <optional>

namespace fs = std::filesystem;

namespace tsswept {
namespace {

using Words = CheckpointFile::Words;
constexpr std::uint64_t word = sizeof(std::uint64_t);
constexpr std::int64_t magic = 0x5453535745505400; // These are the bytes of "TSSWEPT\0".
constexpr const char *saving = "write the checkpoint", *reading = "restart from";

/// This starts the file. Every member is one 64-bit word, whatever the sizes of PETSc's types.
struct Header {
  std::int64_t magic, version;
  GridShape shape;
  std::int64_t real_bytes, reals_per_scalar;
  Moment moment;
  double dt, final_time;
  std::int64_t shortened;
  std::uint64_t solution_checksum;
};
static_assert(sizeof(Header) == 15 * word);
constexpr std::uint64_t solution_offset = sizeof(Header) + word;

/// Converts between the file's byte order and the machine's.
void swapBytes(void *data, PetscDataType type, std::size_t count) {
  if (!PetscBinaryBigEndian() && PetscByteSwap(data, type, static_cast<PetscInt>(count)) != PETSC_SUCCESS)
    throw std::runtime_error("PETSc cannot swap the bytes of its numbers");
}

void require(bool condition, const std::string &otherwise) {
  if (!condition) throw std::runtime_error(otherwise);
}

void requireLength(std::uint64_t bytes, std::uint64_t needed) {
  require(bytes >= needed,
          "it is truncated, with " + std::to_string(bytes) + " bytes where " + std::to_string(needed) + " are needed");
}

void writeWords(const File &file, std::uint64_t offset, Words words) {
  swapBytes(words.data(), PETSC_INT64, words.size());
  file.write(offset, words.data(), words.size() * word);
}

Words readWords(const File &file, std::uint64_t offset, std::uint64_t count) {
  requireLength(file.size(), offset + std::min(count, file.size() + solution_offset) * word);
  Words words(count);
  file.read(offset, words.data(), count * word);
  swapBytes(words.data(), PETSC_INT64, count);
  return words;
}

/// A block is followed by its checksum.
void writeBlock(const File &file, std::uint64_t offset, Words words) {
  words.push_back(checksumWords(words.data(), words.size()));
  writeWords(file, offset, std::move(words));
}

Words readBlock(const File &file, std::uint64_t &offset, std::uint64_t count, const std::string &name) {
  Words words = readWords(file, offset, count);
  offset += (count + 1) * word;
  require(readWords(file, offset - word, 1)[0] == checksumWords(words.data(), count),
          "it is corrupt: the " + name + " fails its checksum");
  return words;
}

std::uint64_t bytesOf(const GridShape &shape, std::int64_t layers) {
  return layers * shape.pointsPerLayer() * shape.dof * sizeof(PetscScalar);
}

std::string describeScalar(std::int64_t real_bytes, std::int64_t reals) {
  return std::to_string(8 * real_bytes) + (reals == 1 ? "-bit real" : "-bit complex") + " numbers";
}

Header readHeader(const File &file, const GridShape &shape) {
  constexpr std::int64_t newest = CheckpointFile::newest_version;
  const auto header = fromWords<Header>(readWords(file, 0, solution_offset / word));
  require(header.magic == magic, "it is not a TSSWEPT checkpoint");
  // A later version may differ in everything from here on.
  require(header.version <= newest, "it has format version " + std::to_string(header.version) +
                                        ", and this release reads up to " + std::to_string(newest) +
                                        ". Use a newer tsswept");
  std::uint64_t offset = 0;
  readBlock(file, offset, sizeof header / word, "header");
  require(header.real_bytes == sizeof(PetscReal) && header.reals_per_scalar == reals_per_scalar,
          "it holds " + describeScalar(header.real_bytes, header.reals_per_scalar) + ", and this PETSc uses " +
              describeScalar(sizeof(PetscReal), reals_per_scalar));
  require(header.shape == shape, "it holds " + header.shape.describe() + ", and this run has " + shape.describe());
  require(header.moment.step <= PETSC_INT_MAX, "its step number needs a PETSc with 64-bit indices");
  return header;
}

/// The list gives its own length, the number of further arrays, and each section after its number and its length.
void addSection(Words &list, std::uint64_t number, const Words &content) {
  list.insert(list.end(), {number, content.size()});
  list.insert(list.end(), content.begin(), content.end());
  list[0] = list.size();
}

/// An older version has fixed blocks in place of the list.
Words readList(const File &file, const Header &header) {
  constexpr std::array<std::uint64_t, 3> old_lengths{8, 7, 20};
  const std::uint64_t array = bytesOf(header.shape, header.shape.layers());
  std::uint64_t offset = solution_offset + array;
  Words list{2, 0};
  if (header.version >= 5) list = readBlock(file, offset, readWords(file, offset, 1)[0], "list of sections");
  for (std::int64_t number = 1; number < header.version && header.version < 5; number++)
    addSection(list, number, readBlock(file, offset, old_lengths[number - 1], number == 1 ? "trailer" : "appendix"));

  std::uint64_t end = 2;
  while (end + 1 < list.size() && list[end + 1] < list.size()) end += 2 + list[end + 1];
  require(end == list.size() && list[1] < file.size(), "it is corrupt: its sections do not fill their list");
  const std::uint64_t needed = offset + list[1] * (array + word);
  requireLength(file.size(), needed);
  require(file.size() == needed, "it is corrupt: " + std::to_string(file.size() - needed) + " bytes follow its end");
  return list;
}

/// The solution follows the header. Each further array follows the list or the one before it, and has its checksum.
std::uint64_t offsetOfArray(const GridShape &shape, const Words &list, std::size_t number) {
  const std::uint64_t array = bytesOf(shape, shape.layers());
  return solution_offset + (number == 0 ? 0 : list.size() * word + number * (array + word));
}

std::string keptName(const std::string &path, PetscInt age) { return path + "." + std::to_string(age); }

/// The newest file gets its second name by a link, so that there is no moment without a file at `path`.
void shiftKeptFiles(const std::string &path, PetscInt keep) {
  if (keep == 1 || !fs::exists(path)) return;
  const std::string previous = keptName(path, 1);
  if (fs::exists(previous) && fs::equivalent(path, previous)) return; // A killed run has already done this.
  PetscInt oldest = 1;
  while (oldest < keep - 1 && fs::exists(keptName(path, oldest))) ++oldest;
  for (PetscInt age = oldest; age > 1; --age) fs::rename(keptName(path, age - 1), keptName(path, age));
  linkOrCopy(path, previous);
}

} // namespace

PetscErrorCode CheckpointFile::write(const std::string &path, PetscInt keep, const OutputGrid &grid) const {
  MPI_Comm comm = commOf(grid.dm);
  const GridShape &shape = grid.shape;
  RootTask task(comm, PETSC_ERR_FILE_WRITE, saving, path);
  std::optional<WriterLock> lock;
  std::optional<Replacement> replacement;
  std::optional<File> file;
  Words list{2, arrays.size() - 1};

  PetscFunctionBegin;
  for (const auto &[number, content] : sections) addSection(list, number, content);
  task.attempt([&] {
    lock.emplace(path, "-ts_swept_checkpoint");
    claimFile(comm, path);
    file.emplace(replacement.emplace(path).temporary(), O_WRONLY | O_CREAT | O_TRUNC);
    writeBlock(*file, 0,
               wordsOf(Header{magic, newest_version, shape, sizeof(PetscReal), reals_per_scalar, moment, dt, final_time,
                              shortened, checksum}));
  });
  for (std::size_t number = 0; number < arrays.size(); number++) {
    const std::uint64_t offset = offsetOfArray(shape, list, number), end = offset + bytesOf(shape, shape.layers());
    NaturalVec natural;
    std::uint64_t sum = 0;
    bool finite = false;
    PetscCall(natural.copyFrom(grid.dm, arrays[number]));
    if (number > 0) PetscCall(natural.examine(sum, finite));
    PetscCall(natural.gather(shape, [&](const Slab &slab, std::vector<PetscScalar> &values) {
      task.attempt([&] {
        swapBytes(values.data(), PETSC_SCALAR, values.size());
        file->write(offset + bytesOf(shape, slab.first), values.data(), values.size() * sizeof(PetscScalar));
      });
    }));
    task.attempt([&] { number == 0 ? writeBlock(*file, end, list) : writeWords(*file, end, {sum}); });
  }
  task.attempt([&] {
    file->flushToDisk();
    shiftKeptFiles(replacement->target(), keep);
    replacement->install();
  });
  // An error may end the program at once, so the temporary files go first.
  file.reset();
  replacement.reset();
  lock.reset();
  PetscCall(task.conclude());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointFile::read(const std::string &path, const OutputGrid &grid, Vec model) {
  MPI_Comm comm = commOf(grid.dm);
  const GridShape &shape = grid.shape;
  std::optional<File> file;
  Header header{};
  Words list;

  PetscFunctionBegin;
  PetscCall(onRoot(comm, PETSC_ERR_FILE_OPEN, reading, path, [&] { file.emplace(path, O_RDONLY); }));
  PetscCall(onRoot(comm, PETSC_ERR_FILE_UNEXPECTED, reading, path,
                   [&] { list = readList(*file, header = readHeader(*file, shape)); }));
  auto length = static_cast<int>(list.size());
  PetscCallMPI(MPI_Bcast(&header, sizeof header, MPI_BYTE, 0, comm));
  PetscCallMPI(MPI_Bcast(&length, 1, MPI_INT, 0, comm));
  list.resize(length);
  PetscCallMPI(MPI_Bcast(list.data(), length, MPI_UINT64_T, 0, comm));
  *this = {header.moment, header.dt, header.final_time, header.shortened != 0, header.solution_checksum, {}, {}};
  for (const std::uint64_t *at = list.data() + 2; at < list.data() + length; at += 2 + at[1])
    sections[at[0]].assign(at + 2, at + 2 + at[1]);

  RootTask task(comm, PETSC_ERR_FILE_UNEXPECTED, reading, path);
  for (std::size_t number = 0; number <= list[1]; number++) {
    const std::uint64_t offset = offsetOfArray(shape, list, number), end = offset + bytesOf(shape, shape.layers());
    NaturalVec natural;
    std::uint64_t sum = 0;
    bool finite = false;
    PetscCall(natural.create(grid.dm));
    PetscCall(natural.scatter(shape, [&](const Slab &slab, std::vector<PetscScalar> &values) {
      task.attempt([&] {
        file->read(offset + bytesOf(shape, slab.first), values.data(), values.size() * sizeof(PetscScalar));
        swapBytes(values.data(), PETSC_SCALAR, values.size());
      });
    }));
    PetscCall(natural.examine(sum, finite));
    task.attempt([&] {
      require(sum == (number == 0 ? checksum : readWords(*file, end, 1)[0]),
              std::string("it is corrupt: ") + (number == 0 ? "the solution" : "an array") + " fails its checksum");
    });
    PetscCall(VecDuplicate(model, arrays.emplace_back().out()));
    PetscCall(natural.copyTo(arrays.back()));
  }
  PetscCall(task.conclude());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode checkCheckpointPath(MPI_Comm comm, const std::string &path) {
  return onRoot(comm, PETSC_ERR_FILE_OPEN, saving, path, [&] {
    refuseOtherMembersFile(comm, path);
    checkReplaceable(path);
  });
}

std::int64_t versionOfCheckpoint(const std::string &path) {
  if (!fs::is_regular_file(path) || fs::file_size(path) < solution_offset) return 0;
  const auto header = fromWords<Header>(readWords(File(path, O_RDONLY), 0, 2));
  return header.magic == magic ? header.version : 0;
}

bool isKeptCheckpoint(const std::string &candidate, const std::string &path) {
  const std::size_t dot = candidate.find_last_not_of("0123456789");
  return dot != std::string::npos && candidate[dot] == '.' && isSameFile(candidate.substr(0, dot), path);
}

} // namespace tsswept
