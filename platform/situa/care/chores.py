from situa.care._course import judge_courses

CHORES = {judge_courses: 30}
