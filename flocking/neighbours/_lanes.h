/* What Cython cannot say: that a short loop must stay a loop. GCC would unroll it before it looks for
   loops to vectorise, and then leave it scalar. */
#ifndef FLOCKING_LANES_H
#define FLOCKING_LANES_H

#define FLOCKING_LANES 8

#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define FLOCKING_ROLLED _Pragma("GCC unroll 1")
#else
#define FLOCKING_ROLLED
#endif

#define flocking_each_lane(body, ...) \
    FLOCKING_ROLLED for (Py_ssize_t lane_ = 0; lane_ < FLOCKING_LANES; lane_++) body(lane_, __VA_ARGS__)

#endif
