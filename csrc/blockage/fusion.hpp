// Joins the readings of neighbouring spokes into one profile of loss against azimuth.
//
//     level[i] = loss[i] + drift[i] * A[i] + noise
//     step[i]  = loss[i + 1] - loss[i] + spread[i] * G[i] + noise
//
// A and G are what the rain does by itself: smooth in azimuth, with unit variance. The loss is
// mostly flat between sharp edges. Least squares in all three is one banded system.
#pragma once

#include "blockage/sweep.hpp"
#include "core/workspace.hpp"

namespace unbeam::blockage {

// How far the phase alone bears out a profile: 1 in full, 0 not at all.
struct Agreement {
  double share = 0;
  double precision = 0;  // 1 / standard error of the share

  // In standard errors. More phase than the profile explains is no more support.
  double score() const { return std::min(share, 1.2) * precision; }
};

class Fusion {
 public:
  // Per spoke of the window. The caller sets the first five, and reads the others.
  double* pull = nullptr;    // weight that draws the loss to zero
  double* tie = nullptr;     // weight that draws it to the next spoke's
  double* direct = nullptr;  // a measurement of the loss itself
  double* direct_weight = nullptr;
  double* stiffness = nullptr;  // how firmly flat parts are kept flat: 1
  double* loss = nullptr;
  double* variance = nullptr;

  void lay_out(Workspace& workspace, std::size_t longest);

  // Starts afresh on a window, which may go round more than once. Levels count from `baseline`.
  void open(const Fan& fan, Span window, const Readings& readings, float baseline);

  // Solves, then reweights for the next solve: outliers count less, and flat parts more.
  void solve();

  // These follow a solve. The agreement is with the loss on part of the window, given the rest.
  void find_variances();
  Agreement phase_agreement(std::size_t from, std::size_t to) const;

 private:
  struct Spoke {
    double level, level_weight, drift, step, step_weight, spread;
    double level_memory, step_memory;  // correlation of A and of G with the next spoke's
    double level_trust, direct_trust, flatness;
  };
  static constexpr std::size_t kBand = 3;  // unknowns per spoke: loss, A, G
  struct Row {
    double entry[kBand + 1];  // from the diagonal rightward
    double value;
  };

  void assemble();
  void eliminate();

  std::size_t count_ = 0;
  Spoke* spokes_ = nullptr;
  Row* rows_ = nullptr;
};

}  // namespace unbeam::blockage
