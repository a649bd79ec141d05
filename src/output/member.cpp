#include "output/member.hpp"

#include "output/checkpoint_file.hpp"
#include "output/files.hpp"
#include "output/root.hpp"

#include <filesystem>
#include <set>

namespace fs = std::filesystem;

namespace tsswept {
namespace {

/// The library is loaded when the program starts, or in PetscInitialize().
const fs::file_time_type launch = fs::file_time_type::clock::now();

std::set<fs::path> &claimedFiles() {
  static std::set<fs::path> files;
  return files;
}

/// Gives the least and the greatest rank of `comm` in the whole launch, which PETSC_COMM_WORLD need not be.
PetscErrorCode ranksInLaunch(MPI_Comm comm, int &least, int &greatest) {
  int rank = 0;
  PetscCallMPI(MPI_Comm_rank(MPI_COMM_WORLD, &rank));
  std::array<int, 2> ends{-rank, rank};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, ends.data(), 2, MPI_INT, MPI_MAX, comm));
  least = -ends[0];
  greatest = ends[1];
  return PETSC_SUCCESS;
}

bool isWholeLaunch(MPI_Comm comm) {
  int ranks = 0, all = 0;
  MPI_Comm_size(comm, &ranks);
  MPI_Comm_size(MPI_COMM_WORLD, &all);
  return ranks >= all;
}

/// All members may start from one file, unless that is the first member's among those of others.
std::string startOf(const std::string &path, const std::string &tag) {
  const std::string own = tagged(path, tag);
  if (fs::exists(own)) return own;
  const std::string pattern = fs::path(tagged(path, "rank*")).filename(), head = pattern.substr(0, pattern.rfind('*'));
  std::error_code no_folder;
  for (const fs::directory_entry &entry : fs::directory_iterator(fs::absolute(path).parent_path(), no_folder))
    if (entry.path().filename().string().rfind(head, 0) == 0 && versionOfCheckpoint(entry.path()) > 0)
      throw std::runtime_error("there is no '" + own + "' for this member, although there is '" +
                               entry.path().filename().string() +
                               "'. Give the members the ranks that they had, or rename their files");
  return path;
}

} // namespace

PetscErrorCode takeOwnNames(TS ts, const OutputSettings &named, OutputSettings &settings) {
  MPI_Comm comm = commOf(ts);
  const char *prefix = nullptr;
  int least = 0, greatest = 0;

  PetscFunctionBegin;
  PetscCall(TSGetOptionsPrefix(ts, &prefix));
  if (prefix || isWholeLaunch(comm) || (!named.writes() && named.restart.empty())) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ranksInLaunch(comm, least, greatest));
  if (least == 0) PetscFunctionReturn(PETSC_SUCCESS);
  const std::string tag = least == greatest ? "rank" + std::to_string(least)
                                            : "ranks" + std::to_string(least) + "-" + std::to_string(greatest);
  if (!named.series.empty()) settings.series = tagged(named.series, tag);
  if (!named.checkpoint.empty()) settings.checkpoint = tagged(named.checkpoint, tag);

  const std::string &shared = named.restart.empty() ? named.checkpoint : named.restart;
  PetscCall(onRoot(comm, PETSC_ERR_FILE_OPEN, "restart from", shared, [&] {
    if (!named.restart.empty()) settings.restart = startOf(shared, tag);
    // Before version 5, every TS had the name as it is given.
    const std::int64_t version = settings.resume && named.restart.empty() ? versionOfCheckpoint(shared) : 0;
    if (version > 0 && version < 5) settings.restart = shared;
  }));
  PetscCall(broadcast(comm, settings.restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void refuseOtherMembersFile(MPI_Comm comm, const std::string &path) {
  if (isWholeLaunch(comm) || !fs::is_regular_file(path) || fs::file_size(path) == 0) return;
  if (fs::last_write_time(path) > launch && claimedFiles().count(resolved(path)) == 0)
    throw std::runtime_error("other ranks have written it during this run. Give each TS a name of its own");
}

bool claimFile(MPI_Comm comm, const std::string &path) {
  refuseOtherMembersFile(comm, path);
  return !claimedFiles().insert(resolved(path)).second;
}

} // namespace tsswept
