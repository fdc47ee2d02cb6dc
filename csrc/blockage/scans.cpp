#include "blockage/scans.hpp"

#include <atomic>
#include <iterator>

namespace unbeam::blockage {
namespace {

constexpr float kFromKm[] = {kNearestKm, 15, 40, 65, 100};
constexpr std::size_t kScans = std::size(kFromKm);

struct Outcome {
  std::size_t fits = 0;
  const Search* changed = nullptr;  // holds the new list, if there is one
};

}  // namespace

void Scans::lay_out(Workspace& workspace, const Grid& grid, std::size_t threads) {
  count_ = std::min(threads, kMostSearches);
  agreed_.obstacles.lay_out(workspace, grid);
  const Readings nearest = Readings::lay_out(workspace, grid);
  for (std::size_t i = 0; i < count_; ++i) searches_[i].lay_out(workspace, grid, nearest, threads);
}

std::size_t Scans::run_from(std::size_t first) {
  const Sweep& sweep = lead().sweep();
  Outcome outcomes[kScans];
  std::atomic<std::size_t> next{first};
  std::atomic<std::size_t> spent{0};
  parallel_for(*sweep.context, count_, [&](std::size_t task, std::size_t /*worker*/) {
    Search& search = searches_[task];
    if (!search.is_open()) search.open(sweep, 0);
    Progress& own = search.progress();
    own.copy_from(agreed_, sweep.fan);
    for (;;) {
      // Read before the scan is taken, this counts the fits of earlier scans only.
      const std::size_t allowed = agreed_.fits_left - std::min(spent.load(), agreed_.fits_left);
      const std::size_t scan = next++;
      if (scan >= kScans) return;
      own.fits_left = allowed;
      search.scan(kFromKm[scan]);
      outcomes[scan].fits = allowed - own.fits_left;
      spent += outcomes[scan].fits;
      if (own.obstacles.size() == agreed_.obstacles.size() && own.baseline == agreed_.baseline) {
        continue;
      }
      outcomes[scan].changed = &search;
      next = kScans;
      return;
    }
  });
  for (std::size_t scan = first; scan < kScans; ++scan) {
    const Outcome outcome = outcomes[scan];
    if (outcome.fits > agreed_.fits_left) return scan;
    const std::size_t fits_left = agreed_.fits_left - outcome.fits;
    if (outcome.changed != nullptr) agreed_.copy_from(outcome.changed->progress(), sweep.fan);
    agreed_.fits_left = fits_left;
    if (scan == 0) near_count_ = agreed_.obstacles.size();
    if (outcome.changed != nullptr) return scan + 1;
  }
  return kScans;
}

void Scans::find_obstacles() {
  const Fan& fan = lead().sweep().fan;
  lead().read_nearest();
  agreed_.copy_from(lead().progress(), fan);
  for (std::size_t scan = 0; scan < kScans;) scan = run_from(scan);
  lead().progress().copy_from(agreed_, fan);
  // A far obstacle may have hidden a nearer one.
  if (agreed_.obstacles.size() > near_count_) {
    lead().read_nearest();
    lead().scan(kNearestKm);
  }
  lead().look_behind();
}

}  // namespace unbeam::blockage
