! This is the body of multiply_sp and multiply_dp in passes.f90.
integer, intent(in) :: m  !! the rows of c, which must fill whole cache lines
integer, intent(in) :: n  !! the columns of c, which must be a multiple of 4
integer, intent(in) :: k  !! the length of the sum
real(wp), intent(in) :: a(m, k), b(k, n)
real(wp), intent(out) :: c(m, n)

! Half a cache line fills one 256-bit register. c1 to c4 hold the upper halves of a block's four
! columns, and d1 to d4 the lower halves.
integer, parameter :: half = 256/storage_size(1.0_wp)
real(wp), dimension(half) :: c1, c2, c3, c4, d1, d2, d3, d4
! A 512-bit register holds the whole line, so it takes eight columns to keep as many sums going.
real(wp), dimension(2*half) :: w1, w2, w3, w4, w5, w6, w7, w8
integer :: i, j, p, lane, done

done = merge(n/8*8, 0, has_wide_registers)
do j = 0, done - 8, 8
   do i = 0, m - 2*half, 2*half
      w1 = 0
      w2 = 0
      w3 = 0
      w4 = 0
      w5 = 0
      w6 = 0
      w7 = 0
      w8 = 0
      do p = 1, k
         !$omp simd
         do lane = 1, 2*half
            w1(lane) = w1(lane) + a(i + lane, p)*b(p, j + 1)
            w2(lane) = w2(lane) + a(i + lane, p)*b(p, j + 2)
            w3(lane) = w3(lane) + a(i + lane, p)*b(p, j + 3)
            w4(lane) = w4(lane) + a(i + lane, p)*b(p, j + 4)
            w5(lane) = w5(lane) + a(i + lane, p)*b(p, j + 5)
            w6(lane) = w6(lane) + a(i + lane, p)*b(p, j + 6)
            w7(lane) = w7(lane) + a(i + lane, p)*b(p, j + 7)
            w8(lane) = w8(lane) + a(i + lane, p)*b(p, j + 8)
         end do
      end do
      c(i + 1:i + 2*half, j + 1) = w1
      c(i + 1:i + 2*half, j + 2) = w2
      c(i + 1:i + 2*half, j + 3) = w3
      c(i + 1:i + 2*half, j + 4) = w4
      c(i + 1:i + 2*half, j + 5) = w5
      c(i + 1:i + 2*half, j + 6) = w6
      c(i + 1:i + 2*half, j + 7) = w7
      c(i + 1:i + 2*half, j + 8) = w8
   end do
end do

do i = 0, m - 2*half, 2*half
   do j = done, n - 4, 4
      c1 = 0
      c2 = 0
      c3 = 0
      c4 = 0
      d1 = 0
      d2 = 0
      d3 = 0
      d4 = 0
      do p = 1, k
         !$omp simd
         do lane = 1, half
            c1(lane) = c1(lane) + a(i + lane, p)*b(p, j + 1)
            d1(lane) = d1(lane) + a(i + half + lane, p)*b(p, j + 1)
            c2(lane) = c2(lane) + a(i + lane, p)*b(p, j + 2)
            d2(lane) = d2(lane) + a(i + half + lane, p)*b(p, j + 2)
            c3(lane) = c3(lane) + a(i + lane, p)*b(p, j + 3)
            d3(lane) = d3(lane) + a(i + half + lane, p)*b(p, j + 3)
            c4(lane) = c4(lane) + a(i + lane, p)*b(p, j + 4)
            d4(lane) = d4(lane) + a(i + half + lane, p)*b(p, j + 4)
         end do
      end do
      c(i + 1:i + half, j + 1) = c1
      c(i + half + 1:i + 2*half, j + 1) = d1
      c(i + 1:i + half, j + 2) = c2
      c(i + half + 1:i + 2*half, j + 2) = d2
      c(i + 1:i + half, j + 3) = c3
      c(i + half + 1:i + 2*half, j + 3) = d3
      c(i + 1:i + half, j + 4) = c4
      c(i + half + 1:i + 2*half, j + 4) = d4
   end do
end do
