!> The text of each status, for Fortran, C and Python. Internal.
module pyhelium_messages
   implicit none
   private

   integer, parameter, public :: message_length = 80, unknown_status = 8
   character(len=message_length), parameter, public :: messages(0:unknown_status) = [ &
      character(len=message_length) :: &
      "no error", &
      "the spline order must be 3 to 10", &
      "the breakpoints must be two or more, finite and increasing, from zero or above", &
      "an array has the wrong shape, or the basis is not set", &
      "the integral diverges at the origin", &
      "the matrix has a zero pivot", &
      "a result is too large for double precision", &
      "an argument is out of range, not finite, or an unusable pointer", &
      "unknown status"]
end module pyhelium_messages
