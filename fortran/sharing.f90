!> How the threads share out a list of jobs. Internal.
!>
!> Each thread has a stretch of the list, which it takes from the front. Then it takes what is left
!> of the others' stretches from the back. So a thread mostly works on neighbouring numbers, and on
!> the same ones in each call. OpenMP's dynamic schedule would give neighbours to different threads,
!> which is slow where the cores do not share a cache.
module pyhelium_sharing
   use, intrinsic :: iso_fortran_env, only: int64
   !$ use omp_lib, only: omp_get_max_threads, omp_get_thread_num
   implicit none
   private
   public :: stretch, job_cursor, cut_into_stretches, next_job

   type :: stretch
      integer :: before = 0, count = 0  !! its jobs are before + 1 to before + count
      integer :: drawn = 0              !! how often a thread has asked for one of them
      integer :: from_back = 0          !! how many the other threads have taken
      integer :: padding(28) = 0        !! gives the counters cache lines of their own
   end type stretch

   !> Where one thread is in the list.
   type :: job_cursor
      integer :: job = 0       !! its present job
      integer :: finished = 0  !! how many stretches it has seen the end of
      integer :: own = 0       !! how many jobs it has taken from the front of the present one
   end type job_cursor

contains

   !> Give each thread of the next parallel region a stretch of the jobs.
   subroutine cut_into_stretches(jobs, stretches, dearest_first)
      integer, intent(in) :: jobs
      type(stretch), allocatable, intent(out) :: stretches(:, :)  !! by (thread, round)
      !> The list is then done in rounds, as many threads must not wait for a dear job at the end.
      logical, intent(in) :: dearest_first

      integer :: threads, t, round, ends(2)

      threads = 1
      !$ threads = omp_get_max_threads()
      allocate (stretches(threads, merge(min(8, (threads + 1)/2), 1, dearest_first)))
      do round = 1, size(stretches, 2)
         do t = 1, threads
            ends = int(int(jobs, int64)*(threads*(round - 1) + [t - 1, t])/size(stretches))
            stretches(t, round) = stretch(ends(1), ends(2) - ends(1))
         end do
      end do
   end subroutine cut_into_stretches

   !> Move a thread's cursor to a job that no other has taken, and tell whether there was one.
   logical function next_job(stretches, cursor)
      type(stretch), intent(inout) :: stretches(0:, 0:)  !! shared by the threads
      type(job_cursor), intent(inout) :: cursor          !! this thread's own

      integer :: thread, owner, round, number

      thread = 0
      !$ thread = omp_get_thread_num()
      next_job = .true.
      do while (cursor%finished < size(stretches))
         owner = mod(thread + cursor%finished, size(stretches, 1))
         round = cursor%finished/size(stretches, 1)
         !$omp atomic capture
         stretches(owner, round)%drawn = stretches(owner, round)%drawn + 1
         number = stretches(owner, round)%drawn
         !$omp end atomic
         if (number > stretches(owner, round)%count) then
            cursor = job_cursor(finished=cursor%finished + 1)
         else if (owner == thread) then
            cursor%own = cursor%own + 1
            cursor%job = stretches(owner, round)%before + cursor%own
            return
         else
            !$omp atomic capture
            number = stretches(owner, round)%from_back
            stretches(owner, round)%from_back = stretches(owner, round)%from_back + 1
            !$omp end atomic
            cursor%job = stretches(owner, round)%before + stretches(owner, round)%count - number
            return
         end if
      end do
      next_job = .false.
   end function next_job
end module pyhelium_sharing
