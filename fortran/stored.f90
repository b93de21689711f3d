!> A complex vector in memory, in either precision. Internal.
!>
!> Most of a time step's cost is in moving numbers, so its vectors are kept in single precision
!> where that is accurate enough. The precision of a kernel's arithmetic is a separate choice.
module pyhelium_stored
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_int, c_loc, c_ptr
   use, intrinsic :: iso_fortran_env, only: sp => real32, dp => real64, int64
   implicit none
   private
   public :: stored_vector, held_vector, stack_of, with_ghosts, prefetch_numbers
   public :: add_squares, are_zero, clear

   !> One of the two pointers refers to the caller's array. It has real and imaginary parts in turn.
   type :: stored_vector
      logical :: is_single = .false.
      real(sp), pointer, contiguous :: single(:) => null()
      real(dp), pointer, contiguous :: double(:) => null()
   end type stored_vector

   !> A rank's own numbers, between copies of those that come before and after them, its ghosts.
   !> The three pieces are numbered as one vector.
   type :: held_vector
      type(stored_vector) :: pieces(3)
   end type held_vector

   interface
      subroutine prefetch(start, ahead, bytes) bind(c, name="pyhelium_prefetch")
         import :: c_int, c_ptr
         implicit none
         type(c_ptr), value :: start
         integer(c_int), value :: ahead, bytes
      end subroutine prefetch
   end interface

contains

   !> Describe the vectors that lie one after another from an address.
   function stack_of(start, length, count, bytes) result(vectors)
      type(c_ptr), intent(in) :: start      !! the address of the first number
      integer(int64), intent(in) :: length  !! the bytes in a vector
      integer, intent(in) :: count          !! the number of vectors
      integer, intent(in) :: bytes          !! the bytes in a complex number, 8 or 16
      type(stored_vector) :: vectors(count)

      real(sp), pointer, contiguous :: single(:, :)
      real(dp), pointer, contiguous :: double(:, :)
      integer :: v

      vectors%is_single = bytes == 8
      if (bytes == 8) then
         call c_f_pointer(start, single, [length/4, int(count, int64)])
         do v = 1, count
            vectors(v)%single => single(:, v)
         end do
      else
         call c_f_pointer(start, double, [length/8, int(count, int64)])
         do v = 1, count
            vectors(v)%double => double(:, v)
         end do
      end if
   end function stack_of

   !> Put a vector between its ghosts, which must have the same precision.
   impure elemental function with_ghosts(own, ghosts, before) result(x)
      type(stored_vector), intent(in) :: own, ghosts
      integer(int64), intent(in) :: before  !! this many of the ghosts come before the own numbers
      type(held_vector) :: x

      x%pieces = ghosts
      if (own%is_single) then
         x%pieces(2)%single(2*before + 1:) => own%single
         x%pieces(3)%single(size(own%single, kind=int64) + 1:) => ghosts%single
      else
         x%pieces(2)%double(2*before + 1:) => own%double
         x%pieces(3)%double(size(own%double, kind=int64) + 1:) => ghosts%double
      end if
   end function with_ghosts

   !> Start to bring the numbers before + 1 to before + count into the cache, or those that lie
   !> `ahead` numbers further on. These may be beyond the vector's end.
   subroutine prefetch_numbers(x, before, count, ahead)
      type(stored_vector), intent(in) :: x
      integer(int64), intent(in) :: before
      integer, intent(in) :: count, ahead

      if (x%is_single) then
         call prefetch(c_loc(x%single(2*before + 1)), 8*ahead, 8*count)
      else
         call prefetch(c_loc(x%double(2*before + 1)), 16*ahead, 16*count)
      end if
   end subroutine prefetch_numbers

   !> Add the squares of both parts of the numbers before + 1 to before + count to their sums.
   subroutine add_squares(x, before, count, sums)
      type(stored_vector), intent(in) :: x
      integer(int64), intent(in) :: before
      integer, intent(in) :: count
      real(dp), intent(inout) :: sums(2*count)

      if (count < 1) return
      ! The next channel's row follows. The processor itself sees that in time only for short rows.
      if (count > 32) call prefetch_numbers(x, before, count, ahead=count)
      if (x%is_single) then
         call add_single_squares(2*count, x%single(2*before + 1:), sums)
      else
         call add_double_squares(2*count, x%double(2*before + 1:), sums)
      end if
   end subroutine add_squares

   ! gfortran allows for a stride in a pointer component even if it is contiguous. So every loop
   ! over a stored vector is in a routine of its own, which takes a plain array.
   pure subroutine add_single_squares(count, x, sums)
      integer, intent(in) :: count
      real(sp), intent(in) :: x(count)
      real(dp), intent(inout) :: sums(count)

      sums = sums + real(x, dp)**2
   end subroutine add_single_squares

   pure subroutine add_double_squares(count, x, sums)
      integer, intent(in) :: count
      real(dp), intent(in) :: x(count)
      real(dp), intent(inout) :: sums(count)

      sums = sums + x**2
   end subroutine add_double_squares

   !> Tell whether the numbers before + 1 to before + count are zero in every vector. A NaN is not.
   function are_zero(x, before, count)
      type(stored_vector), intent(in) :: x(:)
      integer(int64), intent(in) :: before
      integer, intent(in) :: count
      logical :: are_zero

      integer :: v

      are_zero = .true.
      do v = 1, size(x)
         if (x(v)%is_single) then
            are_zero = is_zero_single(2*count, x(v)%single(2*before + 1:))
         else
            are_zero = is_zero_double(2*count, x(v)%double(2*before + 1:))
         end if
         if (.not. are_zero) return
         call prefetch_numbers(x(v), before, count, ahead=4*count)
      end do
   end function are_zero

   ! The first number mostly settles it. Counting the rest vectorises, which a search would not.
   pure function is_zero_single(length, x) result(is_zero)
      integer, intent(in) :: length
      real(sp), intent(in) :: x(length)
      logical :: is_zero

      is_zero = abs(x(1)) <= 0
      if (is_zero) is_zero = count(abs(x) <= 0) == length
   end function is_zero_single

   pure function is_zero_double(length, x) result(is_zero)
      integer, intent(in) :: length
      real(dp), intent(in) :: x(length)
      logical :: is_zero

      is_zero = abs(x(1)) <= 0
      if (is_zero) is_zero = count(abs(x) <= 0) == length
   end function is_zero_double

   !> Set the numbers before + 1 to before + count to zero.
   subroutine clear(y, before, count)
      type(stored_vector), intent(in) :: y
      integer(int64), intent(in) :: before
      integer, intent(in) :: count

      if (y%is_single) then
         call clear_single(2*count, y%single(2*before + 1:))
      else
         call clear_double(2*count, y%double(2*before + 1:))
      end if
   end subroutine clear

   pure subroutine clear_single(count, y)
      integer, intent(in) :: count
      real(sp), intent(out) :: y(count)

      y = 0
   end subroutine clear_single

   pure subroutine clear_double(count, y)
      integer, intent(in) :: count
      real(dp), intent(out) :: y(count)

      y = 0
   end subroutine clear_double
end module pyhelium_stored
