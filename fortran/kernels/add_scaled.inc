! This is the body of add_scaled_sp and add_scaled_dp in passes.f90.
integer, intent(in) :: stride, rows        !! the length of a block's rows, and how many to do
integer, intent(in) :: before, ends(rows)  !! row i is done from before + 1 to ends(i)
complex(wp), intent(in) :: weight
real(wp), intent(in) :: u(stride, rows)
real(wp), intent(inout) :: total(stride, rows)

integer, parameter :: register = register_bits/storage_size(1.0_wp)
real(wp) :: re, turned(2)
integer :: i, j, l

re = real(weight, wp)
turned = [-aimag(weight), aimag(weight)]
if (.not. abs(re) <= 0) then  ! A NaN passes this test, and so reaches the result.
   do i = 1, rows
      do j = before, ends(i) - register, register
         !$omp simd simdlen(register)
         do l = 1, register
            total(j + l, i) = total(j + l, i) + re*u(j + l, i)
         end do
      end do
   end do
end if
if (abs(turned(2)) <= 0) return
do i = 1, rows
   do j = before, ends(i) - register, register
      do l = 1, register, 2
         total(j + l, i) = total(j + l, i) + turned(1)*u(j + l + 1, i)
         total(j + l + 1, i) = total(j + l + 1, i) + turned(2)*u(j + l, i)
      end do
   end do
end do
