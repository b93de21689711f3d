! Move numbers between a stored vector, of either precision, and the working precision.
! In `split` and `join` the last register of a short row may overlap the one before, as in blocks.inc.

!> Take factor times the numbers before + 1 to before + count apart.
pure subroutine split(x, before, count, factor, re, im)
   type(stored_vector), intent(in) :: x
   integer(int64), intent(in) :: before
   integer, intent(in) :: count
   real(dp), intent(in) :: factor
   real(wp), intent(out) :: re(count), im(count)

   if (x%is_single) then
      call split_single(count, x%single(2*before + 1:), real(factor, wp), re, im)
   else
      call split_double(count, x%double(2*before + 1:), factor, re, im)
   end if
end subroutine split

pure subroutine split_single(count, pairs, factor, re, im)
   integer, intent(in) :: count
   real(real32), intent(in) :: pairs(2, count)
   real(wp), intent(in) :: factor
   real(wp), intent(out) :: re(count), im(count)

   integer :: first, j, l

   if (count < lanes) then
      re = factor*real(pairs(1, :), wp)
      im = factor*real(pairs(2, :), wp)
      return
   end if
   do first = 0, count - 1, lanes
      j = min(first, count - lanes)
      !$omp simd simdlen(lanes)
      do l = 1, lanes
         re(j + l) = factor*real(pairs(1, j + l), wp)
         im(j + l) = factor*real(pairs(2, j + l), wp)
      end do
   end do
end subroutine split_single

pure subroutine split_double(count, pairs, factor, re, im)
   integer, intent(in) :: count
   real(dp), intent(in) :: pairs(2, count), factor
   real(wp), intent(out) :: re(count), im(count)

   integer :: j

   do j = 1, count
      re(j) = real(factor*pairs(1, j), wp)
      im(j) = real(factor*pairs(2, j), wp)
   end do
end subroutine split_double

!> Set the numbers before + 1 to before + count to factor (re + i im), or add that to them.
subroutine join(count, re, im, factor, add, y, before)
   integer, intent(in) :: count
   real(wp), intent(in) :: re(count), im(count)
   real(dp), intent(in) :: factor
   logical, intent(in) :: add
   type(stored_vector), intent(in) :: y
   integer(int64), intent(in) :: before

   if (y%is_single) then
      call join_single(count, re, im, real(factor, wp), add, y%single(2*before + 1:))
   else
      call join_double(count, re, im, factor, add, y%double(2*before + 1:))
   end if
end subroutine join

pure subroutine join_single(count, re, im, factor, add, pairs)
   integer, intent(in) :: count
   real(wp), intent(in) :: re(count), im(count), factor
   logical, intent(in) :: add
   real(real32), intent(inout) :: pairs(2, count)

   integer :: first, j, l

   if (add) then
      do j = 1, count
         pairs(1, j) = real(pairs(1, j) + factor*re(j), real32)
         pairs(2, j) = real(pairs(2, j) + factor*im(j), real32)
      end do
   else if (count < lanes) then
      pairs(1, :) = real(factor*re, real32)
      pairs(2, :) = real(factor*im, real32)
   else
      do first = 0, count - 1, lanes
         j = min(first, count - lanes)
         !$omp simd simdlen(lanes)
         do l = 1, lanes
            pairs(1, j + l) = real(factor*re(j + l), real32)
            pairs(2, j + l) = real(factor*im(j + l), real32)
         end do
      end do
   end if
end subroutine join_single

pure subroutine join_double(count, re, im, factor, add, pairs)
   integer, intent(in) :: count
   real(wp), intent(in) :: re(count), im(count)
   real(dp), intent(in) :: factor
   logical, intent(in) :: add
   real(dp), intent(inout) :: pairs(2, count)

   integer :: j

   if (add) then
      do j = 1, count
         pairs(1, j) = pairs(1, j) + factor*re(j)
         pairs(2, j) = pairs(2, j) + factor*im(j)
      end do
   else
      do j = 1, count
         pairs(1, j) = factor*re(j)
         pairs(2, j) = factor*im(j)
      end do
   end if
end subroutine join_double

!> Read factor times one number.
pure subroutine get(x, place, factor, re, im)
   type(stored_vector), intent(in) :: x
   integer(int64), intent(in) :: place
   real(dp), intent(in) :: factor
   real(wp), intent(out) :: re, im

   if (x%is_single) then
      re = real(factor, wp)*real(x%single(2*place - 1), wp)
      im = real(factor, wp)*real(x%single(2*place), wp)
   else
      re = real(factor*x%double(2*place - 1), wp)
      im = real(factor*x%double(2*place), wp)
   end if
end subroutine get

!> Set one number, or add to it.
subroutine put(y, place, re, im, add)
   type(stored_vector), intent(in) :: y
   integer(int64), intent(in) :: place
   real(dp), intent(in) :: re, im
   logical, intent(in) :: add

   if (y%is_single) then
      if (.not. add) y%single(2*place - 1:2*place) = 0
      y%single(2*place - 1) = real(y%single(2*place - 1) + re, real32)
      y%single(2*place) = real(y%single(2*place) + im, real32)
   else
      if (.not. add) y%double(2*place - 1:2*place) = 0
      y%double(2*place - 1) = y%double(2*place - 1) + re
      y%double(2*place) = y%double(2*place) + im
   end if
end subroutine put

! The next four leave the real and imaginary parts in turn.

subroutine from_single(count, x, numbers)
   integer, intent(in) :: count
   real(real32), intent(in) :: x(count)
   real(wp), intent(out) :: numbers(count)

   integer :: j

   !$omp simd
   do j = 1, count
      numbers(j) = real(x(j), wp)
   end do
end subroutine from_single

subroutine to_single(count, numbers, add, y)
   integer, intent(in) :: count
   real(wp), intent(in) :: numbers(count)
   logical, intent(in) :: add
   real(real32), intent(inout) :: y(count)

   integer :: j

   if (add) then
      y = real(y + numbers, real32)
   else
      !$omp simd
      do j = 1, count
         y(j) = real(numbers(j), real32)
      end do
   end if
end subroutine to_single

pure subroutine from_double(count, x, numbers)
   integer, intent(in) :: count
   real(dp), intent(in) :: x(count)
   real(wp), intent(out) :: numbers(count)

   integer :: j

   !$omp simd
   do j = 1, count
      numbers(j) = real(x(j), wp)
   end do
end subroutine from_double

subroutine to_double(count, numbers, add, y)
   integer, intent(in) :: count
   real(wp), intent(in) :: numbers(count)
   logical, intent(in) :: add
   real(dp), intent(inout) :: y(count)

   integer :: j

   if (add) then
      y = real(y + numbers, dp)
   else
      !$omp simd
      do j = 1, count
         y(j) = real(numbers(j), dp)
      end do
   end if
end subroutine to_double
