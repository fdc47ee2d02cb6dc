#pragma once

#include "core/isa.hpp"

template <unbeam::Isa>
void test_vectors();
