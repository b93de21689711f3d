!> The separable preconditioner: in each channel, invert S x S + tau (h x S + S x h). Internal.
!>
!> In the eigenvectors of h that inverse is a division, but the transforms cost N^3. For a time step
!> the inverse is short-ranged, so the radius is cut into cores, each inside a wider window with
!> eigenvectors of its own. Every pair of windows is solved exactly and gives the answer on its pair
!> of cores (restricted additive Schwarz), which costs N^2.
module pyhelium_separable
   use, intrinsic :: iso_fortran_env, only: dp => real64
   use pyhelium_dense, only: multiply, new_aligned
   use pyhelium_packed, only: packed_slab, read_row, write_row
   implicit none
   private
   public :: window_set, solve_separable

   !> It points at arrays that the caller keeps. They are padded with zeros to multiples of 8.
   type :: window_set
      integer, pointer, contiguous :: core(:, :) => null()    !! (first and last spline, window)
      integer, pointer, contiguous :: extent(:, :) => null()  !! (first and last spline, window)
      real(dp), pointer, contiguous :: energies(:, :, :) => null()       !! (state, l + 1, window)
      real(dp), pointer, contiguous :: vectors(:, :, :, :) => null()     !! (spline, state, .., ..)
      real(dp), pointer, contiguous :: transposed(:, :, :, :) => null()  !! (state, spline, .., ..)
      real(dp), pointer, contiguous :: on_core(:, :, :, :) => null()     !! (core spline, state, ..)
   end type window_set

contains

   subroutine solve_separable(windows, l1, tau, input, x, output, y, least)
      type(window_set), intent(in) :: windows
      integer, intent(in) :: l1(:)             !! of each channel; l2 is the partner's
      complex(dp), intent(in) :: tau
      type(packed_slab), intent(in) :: input   !! holds the windows around the rows of output
      complex(dp), contiguous, intent(in) :: x(:)
      type(packed_slab), intent(in) :: output  !! whole cores
      complex(dp), contiguous, intent(inout) :: y(:)
      real(dp), intent(in) :: least            !! a tile with less than this of x gives zero

      real(dp), allocatable, target :: store(:)
      real(dp), pointer, contiguous :: work(:)
      integer :: area, c, row, column

      area = 2*size(windows%vectors, 1)**2
      !$omp parallel default(none) private(store, work, column) &
      !$omp shared(windows, l1, tau, input, x, output, y, least, area)
      call new_aligned(2*area, store, work)
      !$omp do collapse(2) schedule(dynamic)
      do row = size(windows%core, 2), 1, -1
         do c = 1, input%channels
            if (windows%core(1, row) < output%first .or. windows%core(2, row) > output%last) cycle
            do column = 1, row
               if (column == row .and. input%partner(c) > c) cycle  ! the partner does both halves
               call solve_tile(windows, row, column, c, l1(c) + 1, l1(input%partner(c)) + 1, tau, &
                               input, x, output, y, least, size(windows%vectors, 1), &
                               size(windows%on_core, 1), work(:area), work(area + 1:))
            end do
         end do
      end do
      !$omp end do
      deallocate (store)
      !$omp end parallel
   end subroutine solve_separable

   !> One channel, with r1 in window `row` and r2 in window `column`.
   subroutine solve_tile(windows, row, column, c, wave1, wave2, tau, input, x, output, y, &
                         least, m, core, a, b)
      type(window_set), intent(in) :: windows
      integer, intent(in) :: row, column, c
      integer, intent(in) :: wave1, wave2  !! l1 + 1 and l2 + 1
      complex(dp), intent(in) :: tau
      type(packed_slab), intent(in) :: input, output
      complex(dp), contiguous, intent(in) :: x(:)
      complex(dp), contiguous, intent(inout) :: y(:)
      real(dp), intent(in) :: least
      integer, intent(in) :: m, core       !! padded sizes of a window and of a core
      real(dp), intent(out) :: a(2*m*m), b(2*m*m)  !! each seen as (r2, real or imaginary, r1)

      real(dp) :: square
      integer :: i, i0, j0, j1, rows, at

      i0 = windows%extent(1, row)
      j0 = windows%extent(1, column)
      j1 = windows%extent(2, column)
      a = 0
      do i = i0, windows%extent(2, row)
         at = 2*m*(i - i0)
         call read_row(input, x, c, i, j0, j1, a(at + 1:at + m), a(at + m + 1:at + 2*m))
      end do

      square = 0
      !$omp simd reduction(+:square)
      do i = 1, size(a)
         square = square + a(i)**2
      end do

      ! Whole groups of four rows that cover the core and stay inside the padded window.
      rows = (windows%core(2, row) - windows%core(1, row) + 4)/4*4
      at = min(windows%core(1, row) - i0, m - rows)
      if (square < least**2) then
         a(:2*core*rows) = 0
      else
         call multiply(2*m, m, m, a, windows%vectors(:, :, wave1, row), b)
         call multiply(m, 2*m, m, windows%transposed(:, :, wave2, column), b, a)
         call divide(m, tau, windows%energies(:, wave1, row), windows%energies(:, wave2, column), a)
         call multiply(core, 2*m, m, windows%on_core(:, :, wave2, column), a, b)
         call multiply(2*core, rows, m, b, windows%transposed(:, at + 1:at + rows, wave1, row), a)
      end if

      i0 = i0 + at
      j0 = windows%core(1, column)
      do i = windows%core(1, row), windows%core(2, row)
         j1 = windows%core(2, column)
         if (input%partner(c) == c) j1 = min(j1, i)
         at = 2*core*(i - i0)
         call write_row(output, y, c, i, j0, j1, a(at + 1:at + core), &
                        a(at + core + 1:at + 2*core), .false.)
      end do
   end subroutine solve_tile

   !> a = a / (1 + tau (e1 + e2))
   pure subroutine divide(m, tau, e1, e2, a)
      integer, intent(in) :: m
      complex(dp), intent(in) :: tau
      real(dp), intent(in) :: e1(m), e2(m)
      real(dp), intent(inout) :: a(m, 2, m)

      real(dp) :: re, im, scale, old
      integer :: i, j

      do i = 1, m
         do j = 1, m
            re = 1 + real(tau, dp)*(e1(i) + e2(j))
            im = aimag(tau)*(e1(i) + e2(j))
            scale = 1/(re*re + im*im)
            old = a(j, 1, i)
            a(j, 1, i) = (old*re + a(j, 2, i)*im)*scale
            a(j, 2, i) = (a(j, 2, i)*re - old*im)*scale
         end do
      end do
   end subroutine divide
end module pyhelium_separable
