!> Gauss-Legendre quadrature.
module pyhelium_quadrature
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   private
   public :: gauss_legendre, graded_rule

contains

   !> The rule on [0, 1] with size(nodes) points, exact up to degree 2 size(nodes) - 1.
   pure subroutine gauss_legendre(nodes, weights)
      real(dp), intent(out) :: nodes(:)               !! in increasing order
      real(dp), intent(out) :: weights(size(nodes))   !! they sum to one

      real(dp), parameter :: pi = acos(-1.0_dp)
      integer, parameter :: newton_steps = 8  ! the guess has two digits, and each doubles them
      real(dp) :: x, p, slope
      integer :: n, i, step

      n = size(nodes)
      do i = 1, (n + 1)/2
         x = cos(pi*(i - 0.25_dp)/(n + 0.5_dp))
         do step = 1, newton_steps
            call legendre(n, x, p, slope)
            x = x - p/slope
         end do
         nodes(i) = (1 - x)/2
         nodes(n + 1 - i) = (1 + x)/2
         weights(i) = 1/((1 - x*x)*slope**2)
         weights(n + 1 - i) = weights(i)
      end do
   end subroutine gauss_legendre

   !> A rule on [a, b] for polynomials times powers of 1/r. The pole at zero slows Gauss-Legendre
   !> when b/a is large, so unless a = 0 the interval is cut into pieces with b/a <= 2.
   pure subroutine graded_rule(a, b, points, nodes, weights)
      real(dp), intent(in) :: a, b                                !! 0 <= a < b
      integer, intent(in) :: points                               !! in each piece
      real(dp), allocatable, intent(out) :: nodes(:), weights(:)  !! of all the pieces

      real(dp) :: x(points), w(points), left, right
      integer :: pieces, piece

      call gauss_legendre(x, w)
      pieces = 1
      if (a > 0) pieces = max(1, ceiling((log(b) - log(a))/log(2.0_dp)))
      allocate (nodes(points*pieces), weights(points*pieces))
      left = a
      do piece = 1, pieces
         right = b
         if (piece < pieces) right = a*(b/a)**(real(piece, dp)/pieces)
         nodes((piece - 1)*points + 1:piece*points) = left + (right - left)*x
         weights((piece - 1)*points + 1:piece*points) = (right - left)*w
         left = right
      end do
   end subroutine graded_rule

   !> P_n(x) and its derivative, by Bonnet's recurrence.
   pure subroutine legendre(n, x, p, slope)
      integer, intent(in) :: n
      real(dp), intent(in) :: x
      real(dp), intent(out) :: p, slope

      real(dp) :: previous, next
      integer :: m

      previous = 1
      p = x
      do m = 2, n
         next = ((2*m - 1)*x*p - (m - 1)*previous)/m
         previous = p
         p = next
      end do
      slope = n*(previous - x*p)/(1 - x*x)
   end subroutine legendre
end module pyhelium_quadrature
