// Finds the obstacles of a sweep and measures their losses.
#pragma once

#include "blockage/fusion.hpp"
#include "blockage/outline.hpp"

namespace unbeam::blockage {

constexpr std::size_t kMostObstacles = 96;
constexpr float kNearestKm = 2;  // nearer cells hold more clutter than evidence

class Search {
 public:
  void lay_out(Workspace& workspace, const Grid& grid);
  void open(const Sweep& sweep, std::size_t max_fits);

  // Sets the prior's fields of each spoke's RayLoss, and moves the cells by its shift.
  void refine_prior(RayLoss* losses);
  void find_obstacles();
  // Tries a sector that the user vouches for. False if it has no loss to apply, new or old.
  bool try_named(Span span);
  // Sorts the obstacles outward, fits each in the light of the others, and reads what is left.
  void finish();

  const Obstacle* begin() const { return obstacles_; }
  const Obstacle* end() const { return obstacles_ + count_; }
  const Readings& readings() const { return readings_; }
  float baseline() const { return baseline_; }

 private:
  struct Verdict {
    float peak = 0;
    float significance = 0;
    Agreement phase;
    Start start;
  };
  struct Sample {
    float level;
    float weight;
  };

  void mark_known(Span span, const Obstacle* fitted) const;
  void read(Span span, std::size_t first_cell) const;
  float usual_level(Span window, Span left_out, float pull) const;
  void read_all(std::size_t first_cell);
  void search_from(std::size_t first_cell);
  Verdict fit(Obstacle& obstacle);
  Verdict place(Obstacle& obstacle);
  bool trim(Obstacle& obstacle) const;
  void judge(Obstacle& obstacle);
  void look_behind();
  Obstacle draft(Span span) const;
  void keep(const Obstacle& obstacle);
  void refit(Span span);

  const Sweep* sweep_ = nullptr;
  Readings readings_;
  Fusion fusion_;
  Obstacle* obstacles_ = nullptr;
  std::size_t count_ = 0;
  std::size_t fits_left_ = 0;
  float baseline_ = 0;
  float* losses_ = nullptr;  // these two are shared out among the obstacles
  float* variances_ = nullptr;
  std::size_t used_ = 0;
  std::uint8_t* depth_ = nullptr;  // obstacles on each spoke
  float* profile_ = nullptr;
  float* scratch_ = nullptr;
  Span* candidates_ = nullptr;
  Sample* samples_ = nullptr;
};

}  // namespace unbeam::blockage
