// The system headers that take longer to parse than most sources take to compile. Builds may
// precompile this file; no source depends on that.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <numeric>
#include <optional>

#ifndef UNBEAM_NO_THREADS
#include <atomic>
#include <condition_variable>
#include <mutex>
#endif

#ifdef __AVX2__
#include <immintrin.h>
#endif
