// The obstacles found so far, in order of range.
#pragma once

#include "blockage/outline.hpp"
#include "core/workspace.hpp"

namespace unbeam::blockage {

class Obstacles {
 public:
  void lay_out(Workspace& workspace, const Grid& grid);
  void clear(const Fan& fan);
  void copy_from(const Obstacles& other, const Fan& fan);

  // An obstacle with room for its losses, until the next draft.
  Obstacle draft(Span span) const { return {span, 0, losses_ + used_, variances_ + used_}; }

  // Keeps the last draft. False if the list, or one of its spokes, is full.
  bool add(const Obstacle& obstacle, const Fan& fan);

  // Sets the cells' known loss on a span and the spoke at each side. For an obstacle that is being
  // fitted, nearer ones are known and farther ones hide their cells.
  void mark_known(const Sweep& sweep, Span span, const Obstacle* fitted) const;

  std::size_t size() const { return count_; }
  Obstacle& operator[](std::size_t index) const { return list_[index]; }
  Obstacle* begin() const { return list_; }
  Obstacle* end() const { return list_ + count_; }

 private:
  Obstacle* list_ = nullptr;
  std::size_t count_ = 0;
  float* losses_ = nullptr;  // these two are shared out among the obstacles
  float* variances_ = nullptr;
  std::size_t used_ = 0;
  std::uint8_t* depth_ = nullptr;  // obstacles on each spoke
};

}  // namespace unbeam::blockage
