!> Status codes. The library never stops or prints: a routine that can fail returns one of these.
module pyhelium_status
   implicit none
   private

   integer, parameter, public :: status_ok = 0
   integer, parameter, public :: status_bad_order = 1        !! order outside 3 to 10
   integer, parameter, public :: status_bad_breakpoints = 2  !! too few, negative or not increasing
   integer, parameter, public :: status_bad_shape = 3        !! an array does not fit the basis
   integer, parameter, public :: status_divergent = 4        !! the integral does not exist
   integer, parameter, public :: status_singular = 5         !! a factorisation met a zero pivot
   integer, parameter, public :: status_overflow = 6         !! a value is past double precision
end module pyhelium_status
