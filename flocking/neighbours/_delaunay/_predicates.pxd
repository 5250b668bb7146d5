ctypedef const double* point_t

# The sign of the volume of the simplex on points[0..dim].
cdef int orientation(const point_t* points, int dim) noexcept nogil

# 1, 0 or −1 as points[dim + 1] is inside, on or outside the sphere of the positive simplex points[0..dim].
cdef int sphere_side(const point_t* points, int dim) noexcept nogil
